"""The part of an orbit on which its attractor is measured: one period of a cycle, or else a fair sample."""

from kneadflow.base.status import Status
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.peaks import MOST_MAXIMA
from kneadflow.limit_sets.verdicts import Orbits
from kneadflow.models.model import Model
from kneadflow.orbits.records import MotionRecord
from kneadflow.orbits.timed import Timed, TimedRecord
from kneadflow.simd.code import Code, Table
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask, Real

SAMPLED_TURNS = MOST_MAXIMA  # An attractor that is no cycle is watched for at least so many turns,
_SLOW_PERIODS = 16  # and for so many periods of its slowest coordinate.
_MOST_SEGMENTS = 4  # The sample is at most so many times as long as the last segment, or as `max_turns`.
_WIDE_GAPS = 32  # A torus that nearly repeats after fewer turns has gaps that could hide an extreme.
_ROUND = 4  # It has filled them once it has moved so far along itself.
_PAST_TURN = 0.00618  # This share of a turn is near no simple fraction, at which another reset could come.


def leave_resets(model: Model, orbits: Orbits) -> None:
    """Move orbits on from their turns, or else rounding would decide whether a period holds its last reset."""
    observer = Timed(model)
    moved = observer.new_records(orbits, None)
    moving = select(_emit_pause_after_turn, None, moved, orbits)
    observer.routine.run(moved, moving)
    update(_emit_take_place, moving, orbits, moved)


def _emit_pause_after_turn(code: Code, moved: TimedRecord[Table], orbit: Lane) -> Mask:
    moved.pause_time.set(orbit.turn_time.value.fma(_PAST_TURN, moved.time.value))
    moved.steps_left.set(orbit.max_steps.value)
    return moved.signal.value.equals(Status.COMPLETE) & (orbit.turn_time.value > 0)


def _emit_take_place(code: Code, orbit: Lane, moved: TimedRecord[Table]) -> None:
    for name in MotionRecord.fields():
        getattr(orbit, name).assign(getattr(moved, name))


def sample_turns(orbit: Lane, widest_lag: float = _WIDE_GAPS) -> Real:
    """The turns that make a fair sample of an attractor which is no cycle."""
    turns = (orbit.slow_turns.value * _SLOW_PERIODS).minimum(orbit.length.value * _MOST_SEGMENTS)
    has_gaps = orbit.attractor.value.equals(Attractor.TORUS) & (orbit.lag.value < widest_lag)
    filling = (orbit.nearest.value.reciprocal() * _ROUND).minimum(orbit.max_turns.value * _MOST_SEGMENTS)
    return turns.maximum(has_gaps.where(filling, 0)).maximum(SAMPLED_TURNS).floor()


def begin_sample(model: Model, record: TimedRecord[Table], orbit: Lane, lanes: Mask) -> None:
    """Set a record to follow its orbit for one period of its cycle, or for a sample of any other attractor."""
    turns = sample_turns(orbit)
    if model.is_map:  # Plain iterates cost so little that a sample can be longer than the evidence.
        turns = turns.maximum(orbit.length.value) * _MOST_SEGMENTS
    duration = orbit.attractor.value.equals(Attractor.CYCLE).where(orbit.period.value, turns * orbit.turn_time.value)
    record.pause_time.set(record.time.value + duration, where=lanes)
    record.steps_left.set(orbit.max_steps.value * duration / orbit.turn_time.value, where=lanes)
