"""Decides whether an orbit that hardly moves is at an equilibrium, or only creeps, and examines that equilibrium.

The proof of capture covers the hyperbolic equilibria of autonomous flows. This covers the others: those on a line of
equilibria or at a bifurcation, and the fixed points of maps. All of it is code for updates.
"""

import math
from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.rule import NOISE
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest, total_size
from kneadflow.simd.eigenvalues import eigenvalues, sort_falling
from kneadflow.simd.inverses import log
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.vector import Mask, Real

_NEAR = 1e-5  # Newton's method must place an equilibrium within this share of each variable's extent.
_NEUTRAL = 1e-7  # An exponent this small, in a flow beside the Jacobian, counts as zero.
# Newton's method shifts the Jacobian by this share of its size, and so does not move along a line of equilibria.
_REGULARISATION = 1e-9
_TINY = 1e-300
_AT_REST = 1e-9  # At an equilibrium, the field is at most this share of its Jacobian times the state's size.
_ROUNDED_ZERO = 1e-13  # A real part this small beside the Jacobian may have either sign.


def _system_at(model: Model, code: Code, orbit: OrbitRecord[Table]) -> System:
    return System(code, model, orbit.parameters, orbit.saddle, orbit.time.value)


def _jacobian(system: System, state: Table, indices: Sequence[int]) -> Matrix:
    """The Jacobian in some of the variables. An entry that is undefined counts as zero."""
    size = system.dimension
    entries = system.evaluate([system.model.jacobian[i * size + j] for i in indices for j in indices], state)
    return Matrix.of(system.code, len(indices), [(abs(each) < math.inf).where(each, 0) for each in entries])


def _exponents(model: Model, jacobian: Matrix) -> Table:
    """The Lyapunov exponents of an equilibrium, in falling order."""
    exponents, imaginary_parts = eigenvalues(jacobian)
    if model.is_map:
        with jacobian.code.loop(0, jacobian.rows) as i:
            exponents[i] = log(exponents[i] * exponents[i] + imaginary_parts[i] * imaginary_parts[i]) * 0.5
    sort_falling(exponents)
    return exponents


def _changes(system: System, state: Table) -> list[Real]:
    """The rates of a flow, or what an iterate adds."""
    model = system.model
    rates = system.evaluate(model.stepped_field, state)
    return coordinates_of(model).wrap(system, list(map(Real.__sub__, rates, state))) if model.is_map else rates


def _largest_exponent(system: System, state: Table) -> tuple[Real, Real]:
    """The largest exponent in the variables that the equations read, and the size up to which it counts as zero."""
    model = system.model
    jacobian = _jacobian(system, state, coordinates_of(model).read)
    return _exponents(model, jacobian)[0], (system.code.real(1) if model.is_map else jacobian.norm()) * _NEUTRAL


def emit_rest_test(model: Model, code: Code, orbit: Lane) -> Mask:
    """Put an orbit that hardly moves on the equilibrium beside it, unless that is unstable. Tell whether it goes on."""
    coordinates = coordinates_of(model)
    read = coordinates.read
    system = _system_at(model, code, orbit)
    jacobian = _jacobian(system, orbit.state, read)
    if model.is_map:
        with code.loop(0, len(read)) as i:
            jacobian[i, i] = jacobian[i, i] - 1
    shift = jacobian.norm().fma(_REGULARISATION, _TINY)
    with code.loop(0, len(read)) as i:
        jacobian[i, i] = jacobian[i, i] - shift
    changes = _changes(system, orbit.state)
    moves = list(jacobian.solve(Matrix.of(code, len(read), [changes[index] for index in read])).entries)
    sizes = coordinates.sizes_by_variable(system, list(orbit.extent))
    # The steps err by a share of the largest variable, which is all the extent of one that rests at zero.
    noise = largest(orbit.state).fma(NOISE, _TINY)
    is_near = total_size(move / sizes[index].fma(_NEAR, noise) for move, index in zip(moves, read, strict=True)) <= 1
    exponent, limit = _largest_exponent(system, orbit.state)
    rests = is_near & (exponent <= limit)
    for move, index in zip(moves, read, strict=True):
        orbit.state[index] = orbit.state[index] - rests.where(move, 0)
    orbit.stuck_status.fill(Status.UNSTABLE, where=is_near & ~rests)
    is_finished = orbit.is_finished.value > 0
    has_stalled = orbit.quiet_steps.value >= orbit.max_steps.value
    orbit.signal.set(rests.where(Status.CAPTURED, has_stalled.where(Status.STALLED, Status.COMPLETE)))
    return ~(rests | is_finished | has_stalled)


def emit_may_be_equilibrium(code: Code, orbit: OrbitRecord[Table]) -> Mask:
    """Tell whether an orbit has ended at an equilibrium, or has not left the saddle since that may be stable."""
    signal = orbit.signal.value
    return signal.equals(Status.CAPTURED) | signal.equals(Status.RETURNED) | signal.equals(Status.NO_SADDLE)


def settle_on_equilibrium(model: Model, code: Code, orbit: OrbitRecord[Table]) -> Table:
    """Give the status CAPTURED to an orbit that `may_be_equilibrium` if that is stable. Return its exponents."""
    system = _system_at(model, code, orbit)
    orbit.state.assign(orbit.saddle, where=orbit.signal.value.equals(Status.NO_SADDLE))
    jacobian = _jacobian(system, orbit.state, range(system.dimension))
    exponents = _exponents(model, jacobian)
    size = jacobian.norm()
    is_at_rest = total_size(_changes(system, orbit.state)) <= size * (largest(orbit.state) + 1) * _AT_REST
    orbit.signal.fill(Status.CAPTURED, where=is_at_rest & (exponents[0] < -size * _ROUNDED_ZERO))
    return exponents


def emit_equilibrium(model: Model, code: Code, orbit: Lane) -> None:
    """Give an orbit that `may_be_equilibrium` its verdict, its status and its exponent."""
    with code.builder.if_then(orbit.signal.value.equals(Status.NO_SADDLE).any()):
        settle_on_equilibrium(model, code, orbit)
    with code.builder.if_then((~orbit.signal.value.equals(Status.NO_SADDLE)).any()):
        system = _system_at(model, code, orbit)
        drifts = _drifts(system, orbit)
        exponent, limit = _largest_exponent(system, orbit.state)
        orbit.signal.set(drifts.where(Status.ESCAPED, Status.CAPTURED))
        orbit.attractor.fill(Attractor.EQUILIBRIUM)
        orbit.exponent.set(exponent)
        orbit.is_neutral.set((exponent >= -limit).where(1, 0))


def _drifts(system: System, orbit: Lane) -> Mask:
    """Whether an orbit that is otherwise at rest has a variable that no equation reads, and that grows for ever."""
    coordinates = coordinates_of(system.model)
    size = system.dimension
    drifts = system.code.real(0) > 0
    if unread := [index for index in range(size) if index not in coordinates.read]:
        changes = _changes(system, orbit.state)
        sizes = coordinates.sizes_by_variable(system, list(orbit.extent))
        for index in unread:
            slopes = system.evaluate(system.model.jacobian[index * size : (index + 1) * size], orbit.state)
            drifts = drifts | (abs(changes[index]) > inner(map(abs, slopes), sizes) * _NEAR)
    return drifts
