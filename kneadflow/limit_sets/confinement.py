"""Finds the chaos that keeps to an invariant subspace which nearby orbits leave, and so is no attractor.

Rounding would soon lead an orbit off such a subspace, unless it preserves the subspace exactly. So only two kinds are
sought: a variable is equal or opposite to another, or it does not move.
"""

import math
from functools import partial
from typing import Any

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.orbits.system import System
from kneadflow.orbits.timed import Timed, TimedRecord
from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask, Real

_EQUAL = 1e-11  # Two variables are equal if they differ by at most this share of their size.
_NUDGE = 1e-10  # A second orbit starts this share of the first one's reach away.
_LEFT = 1e-7  # It has left the subspace once it is this share of that reach away.


def end_confined(model: Model, orbits: OrbitRecord[Any], queue: Queue) -> None:
    """Give the status CONFINED to those chaotic orbits in `queue` that are. It follows them for as long again."""
    queue = select(partial(_emit_is_suspect, model), queue, orbits)
    if len(queue) == 0:
        return
    observer = Timed(model)
    copies = []
    for nudges in range(2):
        copies.append(observer.new_records(orbits, queue))
        update(_emit_nudge, queue, copies[-1], nudges)
        observer.routine.run(copies[-1], queue)
    update(partial(_emit_compare, model), queue, orbits, *copies)


def _are_equal(one: Real, other: Real) -> Mask:
    return abs(one - other) <= abs(one) * _EQUAL


def _emit_is_suspect(model: Model, code: Code, orbit: OrbitRecord[Table]) -> Mask:
    state = orbit.state
    rates = code.table_of(*System(code, model, orbit.parameters, time=orbit.time.value).evaluate(model.field, state))
    is_suspect = code.table_of(code.real(0))
    with code.loop(0, state.size) as i:
        is_suspect.fill(1, where=rates[i].equals(state[i] if model.is_map else 0))
        with code.loop(0, i) as j:
            is_suspect.fill(1, where=_are_equal(abs(state[i]), abs(state[j])))
    return is_suspect.value > 0


def _emit_nudge(code: Code, copy: TimedRecord[Table], nudges: RuntimeIndex) -> None:
    nudge = copy.reach.value * code.real(nudges) * _NUDGE
    copy.state.assign(
        nudge.fma(float(each), x) for each, x in zip(skew_vector(copy.state.size), copy.state, strict=True)
    )
    copy.pause_time.set(copy.time.value * 2)
    copy.steps_left.fill(math.inf)


def _emit_compare(
    model: Model, code: Code, orbit: OrbitRecord[Table], plain: TimedRecord[Table], nudged: TimedRecord[Table]
) -> None:
    """Test each relation that has held from the orbit to its plain copy in the nudged copy."""
    far = orbit.reach.value * _LEFT
    # A variable that resets change may be back at its value by chance.
    is_free = code.table_of(*(code.real(symbol not in model.reset_symbols) for symbol in model.state_symbols))
    with code.loop(0, orbit.state.size) as i:
        has_stayed = plain.state[i].equals(orbit.state[i]) & (is_free[i] > 0)
        orbit.signal.fill(Status.CONFINED, where=has_stayed & ~(abs(nudged.state[i] - orbit.state[i]) <= far))
        with code.loop(0, i) as j:
            for sign in (1, -1):
                holds_at_first, holds_later = (
                    _are_equal(each.state[i], each.state[j] * sign) for each in (orbit, plain)
                )
                is_broken = ~(abs(nudged.state[i] - nudged.state[j] * sign) <= far)
                orbit.signal.fill(Status.CONFINED, where=holds_at_first & holds_later & is_broken)
