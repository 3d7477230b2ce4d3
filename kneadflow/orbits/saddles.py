"""Follows a saddle that moves with the parameters, from the model's defaults to each point.

Newton's method from one fixed guess loses such a saddle, or finds another equilibrium in its place. Each point has a
path of its own, so its saddle does not depend on which other points are computed with it.
"""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from kneadflow.base.types import Expression, Flags, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric, point_at, uses_saddle
from kneadflow.orbits.system import LEAST_SIZE, SMALL_MOVE, System
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.lanes import COMPILING, Routine, native_width
from kneadflow.simd.records import Array, Layout, Record, Scalar, Value
from kneadflow.simd.vector import Mask, Real

# A saddle's formula is exact if the field there is at most this share of the Jacobian times the saddle's size.
_EXACT = 1e-13
_SHORTEST_STRIDE = 1e-9  # as a share of the path
_LONGEST_STRIDE = 0.25  # as a share of the path
_MOST_STRIDES = 400
_CORRECTIONS = 4
# If each correction is at most this share of the one before, no other equilibrium is near.
_CONTRACTION = 0.25
_ARRIVED = 1
_LOST = 2


class _MoveRecord(Record[Value]):
    """An equilibrium that is followed from one set of parameters to another."""

    state = Array("The equilibrium.")
    origin = Array("The parameters at which the path begins.")
    target = Array("The parameters at which the equilibrium is wanted.")
    rough = Scalar("Whether the state is only a guess, from which Newton's method must first find the equilibrium.")


@lru_cache(maxsize=64)
def saddle_is_exact(model: Model) -> bool:
    """Whether the model's `saddle` is a formula that holds at any parameters, as tested at two arbitrary points."""
    nudges = np.random.default_rng(0).uniform(0.01, 0.1, (2, len(model.parameters)))
    parameters = np.array(list(model.parameters.values())) * (1 + nudges) + nudges / 10
    states = point_at(model, model.saddle_guess, parameters)
    with np.errstate(all="ignore"):
        scale = np.abs(jacobian_at(model, states, parameters)).max() * np.abs(states).max()
        return bool(np.abs(numeric(model, model.field)(states, parameters)).max() <= _EXACT * scale)


def followed_saddles(model: Model, parameters: Floats) -> Floats | None:
    """The saddle at each point, followed there from the model's defaults.

    A point that the saddle does not reach has NaN. The result is None if there is no saddle at the defaults.
    """
    defaults = np.array([list(model.parameters.values())])
    first = _continued(model, point_at(model, model.saddle_guess, defaults), defaults, defaults, rough=True)
    if np.isnan(first).any():
        return None
    saddles = np.full((len(parameters), len(model.variables)), np.nan)
    pending = np.arange(len(parameters))
    orientation = _orientation(model, first, defaults)
    for corners in _paths(len(model.parameters)):
        states = first.repeat(len(pending), 0)
        origin = defaults
        for changed in corners:
            target = np.where(changed, parameters[pending], defaults)
            states = _continued(model, states, origin, target)
            origin = target
        # A path that grazes a fold can slip onto the other branch, so one with no zero eigenvalue on it is preferred.
        alike = _orientation(model, states, parameters[pending]) == orientation
        better = alike | np.isnan(saddles[pending, 0])
        saddles[pending[better]] = states[better]
        pending = pending[~alike]
    return saddles


def _orientation(model: Model, states: Floats, parameters: Floats) -> Floats:
    """The sign of the Jacobian's determinant, which changes where an eigenvalue passes through zero."""
    with np.errstate(all="ignore"):
        return np.asarray(np.sign(np.linalg.det(jacobian_at(model, states, parameters))))


def saddles_at(model: Model, parameters: Floats) -> Floats:
    """The equilibrium that the model calls its saddle at each point, whatever its type there, or else NaN."""
    guesses = point_at(model, model.saddle_guess, parameters)
    if saddle_is_exact(model):
        return guesses
    followed = followed_saddles(model, parameters)
    if followed is None:
        return _continued(model, guesses, parameters, parameters, rough=True)
    lost = np.isnan(followed[:, 0])
    followed[lost] = _continued(model, guesses[lost], parameters[lost], parameters[lost])
    return followed


def equilibria_from_start(model: Model, parameters: Floats) -> Floats:
    """The equilibrium that Newton's method reaches from the model's `start` at each point, or else NaN."""
    return _continued(model, point_at(model, model.start, parameters), parameters, parameters, rough=True)


def observed(
    model: Model, expressions: tuple[Expression, ...], states: Floats, parameters: Floats, times: Floats | float = 0.0
) -> Floats:
    """Evaluate expressions that may refer to the saddle, at states (…, variable) of one parameter point."""
    if uses_saddle(model, expressions):
        parameters = np.append(parameters, saddles_at(model, parameters[None])[0])
    return numeric(model, expressions)(states, parameters, times)


def is_near_equilibrium(model: Model, guesses: Floats, parameters: Floats) -> Flags:
    """Whether each guess is so near an equilibrium that it can mean no other."""
    return np.asarray(~np.isnan(_continued(model, guesses, parameters, parameters)[:, 0]))


def _paths(count: int) -> Iterator[Flags]:
    """Yield the paths to try, each as flags (corner, parameter) for the parameters that have their final value.

    The straight line comes first. It may cut across a fold, so the others change one parameter at a time.
    """
    yield np.ones((1, count), bool)
    if count > 1:
        yield np.tri(count, dtype=bool)
        yield np.tri(count, dtype=bool)[:, ::-1]


def _continued(model: Model, states: Floats, origin: Floats, target: Floats, *, rough: bool = False) -> Floats:
    """Continue the equilibria `states` from the parameters `origin` to `target`, with NaN for those that are lost."""
    with COMPILING:
        layout, routine = _routine(model)
    records: _MoveRecord[Floats] = layout.zeros(len(states))
    records.state[:] = states
    records.origin[:] = origin
    records.target[:] = target
    records.rough[:] = rough
    routine.run(records, np.flatnonzero(np.isfinite(states).all(-1)))
    return np.where((records.signal == _ARRIVED)[:, None], records.state, np.nan)


@lru_cache(maxsize=32)
def _routine(model: Model) -> tuple[Layout, Routine]:
    layout = Layout(_MoveRecord, state=len(model.variables), origin=len(model.parameters), target=len(model.parameters))
    return layout, Routine(partial(_emit_move, model), layout, native_width())


def _emit_move(model: Model, code: Code, lane: _MoveRecord[Table]) -> None:
    """Emit the continuation of an equilibrium along a straight line of parameters, with a secant predictor."""
    state = lane.state
    rough = lane.rough.value > 0
    first, found = System(code, model, lane.origin).equilibrium(list(state))
    state.assign(map(rough.where, first, state))
    floor = largest(state) * LEAST_SIZE
    done_share = code.table_of(code.real(0))
    stride = code.table_of(code.real(_LONGEST_STRIDE))
    secant = code.table_of(*(code.real(0) for _ in state))

    ends = list(zip(lane.origin, lane.target, strict=True))
    is_stationary = total_size([code.real(0), *(b - a for a, b in ends)]) <= 0

    def system_at(share: Real) -> System:
        return System(code, model, [(share < 1).where((b - a).fma(share, a), b) for a, b in ends])

    def advance(done: Mask) -> Mask:
        share = (done_share.value + stride.value).minimum(1)
        length = share - done_share.value
        system = system_at(share)
        trial = code.table_of(*(slope.fma(length, x) for slope, x in zip(secant, state, strict=True)))
        last_move = code.table_of(code.real(np.inf))
        converging = code.table_of(code.real(1))
        with code.loop(0, _CORRECTIONS):
            move, exact = system.newton_move(trial)
            trial.assign(exact.where(x, x - dx) for x, dx in zip(trial, move, strict=True))
            size = exact.where(0, total_size(move))
            contracts = size <= (last_move.value * _CONTRACTION).maximum((largest(trial) + floor) * SMALL_MOVE)
            converging.set(contracts.where(converging.value, 0))
            last_move.set(size)
        # Beside a fold the corrections can converge on another branch, from which no correction leads back.
        back, exact = system_at(done_share.value).newton_move(trial)
        change = [new - x for new, x in zip(trial, state, strict=True)]
        mismatch = total_size(exact.where(dx, dx - move) for dx, move in zip(change, back, strict=True))
        allowed = is_stationary.where(largest(state).maximum(1), total_size(change)) * _CONTRACTION
        accepted = (converging.value > 0) & (mismatch <= allowed.maximum((largest(trial) + floor) * SMALL_MOVE)) & ~done
        secant.assign(
            (accepted & ~is_stationary).where(dx / length, old) for dx, old in zip(change, secant, strict=True)
        )
        state.assign(map(accepted.where, trial, state))
        done_share.set(accepted.where(share, done_share.value))
        stride.set(accepted.where((length * 2).minimum(_LONGEST_STRIDE), length * 0.5))
        return (done_share.value >= 1) | (~accepted & (stride.value < _SHORTEST_STRIDE))

    code.iterate(advance, _MOST_STRIDES)
    lane.signal.set(((done_share.value >= 1) & (found | ~rough)).where(_ARRIVED, _LOST))
