"""Decides whether a slow orbit can still leave the equilibrium that it is near.

With JᵀP + PJ = −I at a stable equilibrium, V = dᵀPd falls along the flow wherever ‖P‖ M |d| < 1, M being a bound on
the field's second derivatives. An orbit whose level set of V lies inside that ball is trapped for ever. This is a
proof for quadratic fields; for others, M is sampled at the equilibrium and the orbit, with a margin.
"""

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, sum_of_products
from kneadflow.simd.matrices import Matrix, matrix_sign
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Real

SLOWED = -1  # the signal of an orbit that may have been captured
_MARGIN = 2
_INDISTINCT = 1e-9  # of the orbit's reach


def emit_capture(model: Model, code: Code, lane: Fields) -> None:
    """Signals CAPTURED, or RETURNED if the equilibrium has no side, or else SLOWED again.

    A trapped orbit's `state` and `side` become the equilibrium's.
    """
    system, size = System(code, model, lane["parameters"]), len(model.variables)
    state = list(lane["state"])
    rest, found = system.equilibrium(state)
    twice_p = Matrix.identity(code, size)
    sign, hyperbolic = matrix_sign(system.jacobian(rest), twice_p)
    stable = found & hyperbolic & (sign.trace() < 0.5 - size)

    offset = Matrix.of(code, size, [x - x0 for x, x0 in zip(state, rest, strict=True)])
    level = (offset.transposed() @ twice_p @ offset)[0, 0]
    radius = (level * twice_p.inverse().norm()).lead.sqrt()
    hessian = [second for entry in model.jacobian for u in model.state_symbols if (second := entry.diff(u)) != 0]
    curvature = _norm(code, system.evaluate(hessian, rest)).maximum(_norm(code, system.evaluate(hessian, state)))
    trapped = stable & (twice_p.norm() * 0.5 * curvature * radius * _MARGIN < 1)

    observable, *gradient = system.evaluate([model.observable, *map(model.observable.diff, model.state_symbols)], rest)
    one_sided = _norm(code, gradient) * radius.maximum(lane["reach"].value * _INDISTINCT) * _MARGIN < abs(observable)
    arrived = radius < lane["reach"].value * _INDISTINCT
    ended = trapped & (one_sided | arrived)
    lane["side"].set((observable > 0).where(1, -1))
    lane["state"].assign(map(ended.where, rest, state))
    lane["signal"].set(ended.where(one_sided.where(Status.CAPTURED, Status.RETURNED), SLOWED))


def _norm(code: Code, values: list[Real]) -> Real:
    return sum_of_products((value.lead, value.lead) for value in values or [code.real(0)]).sqrt()
