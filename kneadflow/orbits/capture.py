"""Decides whether a slow orbit can still leave the equilibrium that it is near.

With JᵀP + PJ = −I at a stable equilibrium, V = dᵀPd falls along the flow wherever ‖P‖ M |d| < 1, M being a bound on
the field's second derivatives. An orbit whose level set of V lies inside that ball is trapped for ever. This is a
proof for quadratic fields. For others M is sampled over the ball, with a margin, and the ball must be so small that no
function can hide a feature between the samples.
"""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, largest, sum_of_products
from kneadflow.simd.matrices import Matrix, matrix_sign
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.hazards import room
from kneadflow.taylor.switches import Switches
from kneadflow.taylor.tape import Tape

_MARGIN = 2
_ILL_CONDITIONED = 1e11
_INVADING = 1e-9  # A variable invades if its relative rate of growth is this share of the Jacobian's size.
_FURTHER_SLOWING = 0.25
_INDISTINCT = 1e-9  # as a share of the orbit's reach
# A function may change over the ball by a factor whose logarithm is this.
_GROWTH = 0.25


def emit_capture(model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
    """Emit the test for capture, which signals SLOWED again for an orbit that goes on.

    An orbit that has ended signals CAPTURED, or RETURNED if the equilibrium has no side, or UNSTABLE. Its `state` and
    `side` become the equilibrium's, and the side is 0 if there is none. One that goes on is tested again once it
    is slower still.
    """
    system = System(code, model, lane.parameters, lane.saddle)
    size = len(model.variables)
    state = list(lane.state)
    reach = lane.reach.value
    caution = lane.caution.value
    equilibrium, found = system.equilibrium(state)
    twice_p = Matrix.identity(code, size)
    jacobian = system.jacobian(equilibrium)
    sign, hyperbolic = matrix_sign(jacobian, twice_p)
    stable = sign.trace() < 0.5 - size

    offset = Matrix.of(code, size, [x - x0 for x, x0 in zip(state, equilibrium, strict=True)])
    level = (offset.transposed() @ twice_p @ offset)[0, 0]
    radius = (level * twice_p.inverse().norm()).lead.sqrt()
    samples = [list(equilibrium), state, *([x + radius * direction for x in equilibrium] for direction in (1, -1))]
    curvature = _greatest_norm(system, _derivatives(model, model.jacobian), samples)
    contracts = twice_p.norm() * 0.5 * curvature * radius * _MARGIN < caution
    trapped = stable & contracts & _has_no_feature(system, samples, radius / caution)

    (observable,) = system.evaluate([model.observable], equilibrium)
    slope = _greatest_norm(system, _derivatives(model, [model.observable]), samples[:1])
    one_sided = slope * stable.where(radius, 0).maximum(reach * _INDISTINCT) * _MARGIN < abs(observable)
    if not model.has_sides:
        # Without sides, the model's events go on until the orbit has arrived, so no lane may end early.
        one_sided = radius < 0
    # Only rounding could lead an orbit away again from so near an unstable equilibrium.
    unstable = ~stable & (largest(offset.entries) <= reach.maximum(largest(equilibrium)) * lane.resolution.value)
    # On a line of equilibria, rounding decides the sign of an eigenvalue.
    unstable = unstable & (twice_p.norm() * jacobian.norm() < _ILL_CONDITIONED) & ~_is_invaded(system, state)
    has_no_more_to_show = one_sided | (radius < reach * _INDISTINCT) | (lane.ends_in_trap.value > 0)
    ended = found & hyperbolic & (unstable | trapped & has_no_more_to_show)
    lane.side.set(one_sided.where((observable > 0).where(1, -1), 0))
    lane.state.assign(map(ended.where, equilibrium, state))
    status_without_side = Status.RETURNED if model.has_sides else Status.CAPTURED
    ending = unstable.where(Status.UNSTABLE, one_sided.where(Status.CAPTURED, status_without_side))
    lane.slow_share.set(lane.slow_share.value * ended.where(1, _FURTHER_SLOWING))
    lane.signal.set(ended.where(ending, Signal.SLOWED))


def _is_invaded(system: System, state: Sequence[Real]) -> Mask:
    """Whether a variable whose rate vanishes with it is growing, as a population can. No rounding hides such a one."""
    model = system.model
    rates = system.evaluate(model.field, state)
    least = system.jacobian(state).norm() * _INVADING
    is_invaded = system.code.real(0) > 0
    for index, symbol in enumerate(model.state_symbols):
        if model.field[index].xreplace({symbol: 0}) == 0:
            is_invaded = is_invaded | (rates[index] / state[index] > least)
    return is_invaded


def _has_no_feature(system: System, samples: Sequence[Sequence[Real]], radius: Real) -> Mask:
    """Whether the ball around the first sample holds no jump or threshold, and each function has room in it."""
    model = system.model
    clear = radius >= 0
    for hazard in Tape([*model.field, *model.heights], model.state_symbols).hazards:
        # A power needs no test, since its curvature is greatest on the rim of the ball, where it is sampled.
        if hazard.function not in ("power", "jump"):
            (value,) = system.evaluate([hazard.expression], samples[0])
            slope = _greatest_norm(system, _derivatives(model, [hazard.expression]), samples)
            has_room = slope * radius <= room(hazard, value, _GROWTH)
            if hazard.gate is not None:
                (gate,) = system.evaluate([hazard.gate_expression], samples[0])
                has_room = has_room | gate.equals(0)
            clear = clear & has_room
    # The linearisation says nothing of what lies beyond a jump.
    for switch in Switches([*model.field, *model.heights], model.state_symbols):
        if not switch.jumps:  # An equilibrium may lie on a kink, since the field is continuous there.
            continue
        (value,) = system.evaluate([switch.written], samples[0])
        slope = _greatest_norm(system, _derivatives(model, [switch.written]), samples)
        distance = (value - value.floor()).minimum(value.floor() + 1 - value) if switch.is_stair else abs(value)
        clear = clear & (slope * radius <= distance)
    for height in model.heights:
        (value,) = system.evaluate([height], samples[0])
        slope = _greatest_norm(system, _derivatives(model, [height]), samples)
        clear = clear & (slope * radius * _MARGIN < abs(value))
    return clear


def _derivatives(model: Model, expressions: Sequence[Expression]) -> list[Expression]:
    """The partial derivatives of the expressions by the state, without those that are zero."""
    derivatives = [model.derivative(entry, symbol) for entry in expressions for symbol in model.state_symbols]
    return [each for each in derivatives if each != 0]


def _greatest_norm(system: System, expressions: list[Expression], samples: Sequence[Sequence[Real]]) -> Real:
    """The greatest Euclidean norm of the expressions over the samples, or NaN if they have no value at one."""
    code = system.code
    size = system.dimension
    if not any(each.has(*system.model.state_symbols) for each in expressions):
        samples = samples[:1]
    states = code.table_of(*(x for sample in samples for x in sample))
    greatest = code.table_of(code.real(0))
    with code.loop(0, len(samples)) as index:
        values = system.evaluate(expressions, states.part(index * size, size)) or [code.real(0)]
        norm = sum_of_products((value.lead, value.lead) for value in values).sqrt()
        # The product with zero keeps an earlier NaN, which the maximum would drop.
        greatest.set(greatest.value.maximum(norm) + greatest.value * 0)
    return greatest.value
