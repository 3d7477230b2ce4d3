"""Follows a saddle that moves with the parameters, from the model's defaults to each point.

Newton's method from one fixed guess loses such a saddle, or finds another equilibrium in its place. Each point has a
path of its own, so its saddle does not depend on which other points are computed with it.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Expression, Flags, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric, point_at, uses_saddle
from kneadflow.orbits.placing import place
from kneadflow.orbits.records import PointRecord
from kneadflow.orbits.signals import Signal
from kneadflow.orbits.system import LEAST_SIZE, SMALL_MOVE, System
from kneadflow.simd.code import Code, RuntimeIndex, Table, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.simd.transfers import copy, field, read, repeated, write
from kneadflow.simd.updates import select, with_signal
from kneadflow.simd.vector import Mask, Real

# A saddle's formula is exact if the field there is at most this share of the Jacobian times the saddle's size.
_EXACT = 1e-13
_SHORTEST_STRIDE = 1e-9  # as a share of the path
_LONGEST_STRIDE = 0.25  # as a share of the path
_MOST_STRIDES = 400
_CORRECTIONS = 4
# If each correction is at most this share of the one before, no other equilibrium is near.
_CONTRACTION = 0.25


class _MoveRecord(PointRecord[Value]):
    """An equilibrium in `state`, which is moved on its way to the point's `parameters`. It is NaN once it is lost."""

    origin = Array("The parameters at which the equilibrium holds now.")
    changed = Array("Whether each parameter takes the point's value in the next move (1), or keeps its own (0).")
    rough = Scalar("Whether the state is only a guess, from which Newton's method must first find the equilibrium.")
    orientation = Scalar("The sign of the Jacobian's determinant, which changes as an eigenvalue passes through zero.")
    saddle = Array("The best equilibrium that has been found for the point so far.")


@lru_cache(maxsize=64)
def saddle_is_exact(model: Model) -> bool:
    """Whether the model's `saddle` is a formula that holds at any parameters, as tested at two arbitrary points."""
    nudges = np.random.default_rng(0).uniform(0.01, 0.1, (2, len(model.parameters)))
    parameters = np.array(list(model.parameters.values())) * (1 + nudges) + nudges / 10
    states = point_at(model, model.saddle_guess, parameters)
    with np.errstate(all="ignore"):
        scale = np.abs(jacobian_at(model, states, parameters)).max() * np.abs(states).max()
        return bool(np.abs(numeric(model, model.field)(states, parameters)).max() <= _EXACT * scale)


class SaddleSearch:
    """The search for equilibria at the parameters of some records, on the target on which those lie."""

    def __init__(self, model: Model, points: PointRecord[Any]) -> None:
        self._model = model
        self._routine = _routine(model)
        self._moves: _MoveRecord[Any] = repeated(self._routine.layout.zeros(1), len(points.values), points.target)
        copy(field(points, "parameters"), field(self._moves, "parameters"))
        write(self._moves, saddle=np.nan)
        self.found = field(self._moves, "saddle")  # It holds the equilibrium at each point, or else NaN.

    def find_saddles(self, queue: Queue | None) -> None:
        """Find the equilibrium that the model calls its saddle, whatever its type at each point."""
        model = self._model
        moves = self._moves
        if saddle_is_exact(model):
            place(model, model.saddle_guess, moves, queue)
            copy(field(moves, "state"), self.found, queue)
        elif has_saddle_at_defaults(model):
            self.follow_saddles(queue)
            self.settle(model.saddle_guess, select(_emit_is_missing, queue, moves))
        else:
            self.settle(model.saddle_guess, queue, rough=True)

    def follow_saddles(self, queue: Queue | None) -> None:
        """Follow the saddle to each point from the model's defaults, where there must be one."""
        moves = self._moves
        first = _at_defaults(self._model)
        for corners in _paths(len(self._model.parameters)):
            write(moves, queue, state=first.state, origin=first.parameters, rough=False)
            for changed in corners:
                write(moves, queue, changed=changed)
                self._routine.run(moves, queue)
            queue = select(_emit_keep_better, queue, moves, int(first.orientation[0]))
            if len(queue) == 0:
                return

    def settle(self, guess: tuple[Expression, ...], queue: Queue | None, *, rough: bool = False) -> Queue:
        """Find the equilibrium that a guess stands for at each point, and return the queue of the points with one.

        Unless the guess may be `rough`, it must be so near an equilibrium that it can mean no other.
        """
        moves = self._moves
        place(self._model, guess, moves, queue)
        copy(field(moves, "parameters"), field(moves, "origin"), queue)
        write(moves, queue, rough=rough)
        self._routine.run(moves, queue)
        copy(field(moves, "state"), self.found, queue)
        return with_signal(moves, Status.COMPLETE, queue)


def _emit_is_missing(code: Code, move: _MoveRecord[Table]) -> Mask:
    return ~move.saddle.value.equals(move.saddle.value)


def _emit_keep_better(code: Code, move: _MoveRecord[Table], orientation: RuntimeIndex) -> Mask:
    """Keep the end of a path unless an earlier one is as good, and tell whether another path should be tried.

    A path that grazes a fold can slip onto the other branch, so one that keeps the saddle's `orientation` is preferred.
    """
    is_alike = move.orientation.value.equals(code.real(orientation)) & move.signal.value.equals(Status.COMPLETE)
    is_better = is_alike | _emit_is_missing(code, move)
    move.saddle.assign(map(is_better.where, move.state, move.saddle))
    return ~is_alike


def has_saddle_at_defaults(model: Model) -> bool:
    return bool(_at_defaults(model).signal[0] == Status.COMPLETE)


@lru_cache(maxsize=64)
def _at_defaults(model: Model) -> _MoveRecord[Floats]:
    routine = _routine(model)
    move: _MoveRecord[Floats] = routine.layout.zeros(1)
    move.parameters[:] = move.origin[:] = list(model.parameters.values())
    move.rough[:] = True
    place(model, model.saddle_guess, move, None)
    routine.run(move)
    return move


def saddles_at(model: Model, parameters: Floats) -> Floats:
    """The equilibrium that the model calls its saddle at each point, whatever its type there, or else NaN."""
    if saddle_is_exact(model):
        return point_at(model, model.saddle_guess, parameters)
    search = _search_at(model, parameters)
    search.find_saddles(None)
    return read(search.found)


def equilibria_from_start(model: Model, parameters: Floats) -> Floats:
    """The equilibrium that Newton's method reaches from the model's `start` at each point, or else NaN."""
    search = _search_at(model, parameters)
    search.settle(model.start, None, rough=True)
    return read(search.found)


def _search_at(model: Model, parameters: Floats) -> SaddleSearch:
    points = Layout(PointRecord, parameters=len(model.parameters), state=0).zeros(len(parameters))
    points.parameters[:] = parameters
    return SaddleSearch(model, points)


def observed(
    model: Model, expressions: tuple[Expression, ...], states: Floats, parameters: Floats, times: Floats | float = 0.0
) -> Floats:
    """Evaluate expressions that may refer to the saddle, at states (…, variable) of one parameter point."""
    if uses_saddle(model, expressions):
        parameters = np.append(parameters, saddles_at(model, parameters[None])[0])
    return numeric(model, expressions)(states, parameters, times)


def _paths(count: int) -> Iterator[Flags]:
    """Yield the paths to try, each as flags (corner, parameter) for the parameters that have their final value.

    The straight line comes first. It may cut across a fold, so the others change one parameter at a time.
    """
    yield np.ones((1, count), bool)
    if count > 1:
        yield np.tri(count, dtype=bool)
        yield np.tri(count, dtype=bool)[:, ::-1]


def search_layout(model: Model) -> Layout:
    sizes = dict.fromkeys(("state", "saddle"), len(model.variables))
    sizes |= dict.fromkeys(("parameters", "origin", "changed"), len(model.parameters))
    return Layout(_MoveRecord, **sizes)


def _routine(model: Model) -> Routine:
    return Routine(partial(_emit_move, model), search_layout(model))


def _emit_move(model: Model, code: Code, lane: _MoveRecord[Table]) -> None:
    """Emit the continuation of an equilibrium along a straight line of parameters, with a secant predictor."""
    state = lane.state
    exists = total_size(state) < np.inf
    rough = lane.rough.value > 0
    first, found = System(code, model, lane.origin).equilibrium(list(state))
    state.assign(map(rough.where, first, state))
    floor = largest(state) * LEAST_SIZE
    done_share = code.table_of(code.real(0))
    stride = code.table_of(code.real(_LONGEST_STRIDE))
    secant = code.table_of(*(code.real(0) for _ in state))

    target = [
        (each > 0).where(*values) for each, *values in zip(lane.changed, lane.parameters, lane.origin, strict=True)
    ]
    ends = list(zip(lane.origin, target, strict=True))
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
        return (done_share.value >= 1) | (~accepted & (stride.value < _SHORTEST_STRIDE)) | ~exists

    code.iterate(advance, _MOST_STRIDES)
    has_arrived = exists & (done_share.value >= 1) & (found | ~rough)
    state.assign(has_arrived.where(x, np.nan) for x in state)
    lane.origin.assign(target)
    lane.orientation.set(System(code, model, target).jacobian(state).orientation())
    lane.signal.set(has_arrived.where(Status.COMPLETE, Signal.LOST))
