"""Decides whether an orbit of an autonomous flow has settled on a stable cycle.

The orbit must come back to where it is, on the plane across its velocity. That alone would also hold beside a saddle
cycle, just past a period doubling, or in the long calm of intermittency. So two orbits that start a thousand times
farther off must come back there too, twice, which they do only if the cycle clearly attracts. In doubt the answer is
no, and costs only time. Each variable is measured against its own range on the cycle.
"""

from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.records import MotionRecord
from kneadflow.orbits.returns import LEAST_RANGE, ReturnRecord, Returns
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.code import Code, RuntimeIndex, Table, largest
from kneadflow.simd.kernels import Queue
from kneadflow.simd.records import Layout, Record, Scalar, Value
from kneadflow.simd.transfers import copy, copy_records, field, write
from kneadflow.simd.updates import update, with_signal

# The orbit must come back within this distance.
_CLOSED = 1e-7
# The two nearby orbits start this far off.
_NUDGE = 1e-4
# The nearby orbits must come back within this distance.
_ATTRACTED = 1e-6


class CycleTest(Record[Value]):
    """The limits of one orbit's test for a stable cycle, and its result."""

    longest = Scalar("The longest period that counts.")
    time_allowed = Scalar("The time that each nearby orbit is given.")
    period = Scalar("The period, if the orbit is on a stable cycle.")


CYCLE_TEST = Layout(CycleTest)


def has_cycle_test(model: Model) -> bool:
    """Whether the test suits a model. A nearby orbit could start beyond a threshold, or jump across the plane."""
    return model.can_rest and not model.resets


def find_stable_cycles(model: Model, orbits: MotionRecord[Any], tests: CycleTest[Any], queue: Queue) -> Queue:
    """Return the orbits in `queue` that are on a stable cycle, and set the `period` in their rows of the `tests`."""
    if len(queue) == 0:
        return queue
    returns = Returns(model)
    own = returns.new_records(orbits, queue)
    write(own, queue, radius=_CLOSED)
    copy(field(tests, "longest"), field(own, "max_time"), queue)
    returns.routine.run(own, queue)
    queue = with_signal(own, Status.COMPLETE, queue)

    nearby = returns.routine.layout.empty(len(orbits.values), orbits.target)
    for direction in range(2):
        copy_records(own, nearby, queue)
        update(_emit_nudge, queue, nearby, tests, direction)
        returns.routine.run(nearby, queue)
        queue = with_signal(nearby, Status.COMPLETE, queue)
    copy(field(own, "period"), field(tests, "period"), queue)
    return queue


def _emit_nudge(code: Code, nearby: ReturnRecord[Table], test: CycleTest[Table], direction: RuntimeIndex) -> None:
    """Start an orbit that has come back anew, off its anchor in the first or in the second of two directions."""
    size = nearby.state.size
    skew = skew_vector(size) / np.sqrt(size + 1)
    is_first = code.real(direction) <= 0
    shares = map(is_first.where, skew, skew[::-1] * (-1) ** np.arange(size))
    ranges = [highest - lowest for highest, lowest in zip(nearby.highest, nearby.lowest, strict=True)]
    least = largest(ranges) * LEAST_RANGE
    offsets = [(own_range + least) * share * _NUDGE for own_range, share in zip(ranges, shares, strict=True)]
    nearby.state.assign(x + offset for x, offset in zip(nearby.anchor, offsets, strict=True))
    for table in (nearby.has_settings, nearby.height, nearby.time):
        table.set(code.real(0))
    nearby.radius.set(code.real(_ATTRACTED))
    nearby.returns_left.set(code.real(2))
    nearby.max_time.set(test.time_allowed.value)
