"""Decides whether an orbit of an autonomous flow has settled on a stable cycle.

The orbit must come back to where it is, on the plane across its velocity. That alone would also hold beside a saddle
cycle, just past a period doubling, or in the long calm of intermittency. So two orbits that start a thousand times
farther off must come back there too, twice, which they do only if the cycle clearly attracts. In doubt the answer is
no, and costs only time. Each variable is measured against its own range on the cycle.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.types import Floats, Indices
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.records import MotionRecord, SwitchedRecord
from kneadflow.orbits.stepping import Scaled, Stepper, motion_sizes, switches_of
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.code import Code, Table, inner, largest, total_size
from kneadflow.simd.lanes import COMPILING, Routine, native_width
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.simd.vector import Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root
from kneadflow.taylor.steps import own_scale

_ACCURACY = Accuracy(order=14, tolerance=1e-8)
# The orbit must come back within this distance.
_CLOSED = 1e-7
# The two nearby orbits start this far off.
_NUDGE = 1e-4
# The nearby orbits must come back within this distance.
_ATTRACTED = 1e-6
# A variable that is constant on the cycle is measured against this share of the greatest range.
_LEAST_RANGE = 1e-6
_MOST_STEPS = 100_000
_RETURNED = 1
_GIVEN_UP = 2


def stable_periods(
    model: Model, orbits: MotionRecord[Floats], rows: Indices, longest: Floats, time_allowed: Floats
) -> Floats:
    """The period of each orbit in `rows`, or NaN if it is not on a stable cycle of at most the `longest` period.

    `time_allowed` is the time that the nearby orbits are given.
    """
    periods = np.full(len(rows), np.nan)
    # Many runs never test an orbit, and so need not compile the routine.
    if len(rows) == 0:
        return periods
    with COMPILING:
        layout, routine = _routine(model)
    own: _ReturnRecord[Floats] = layout.zeros(len(rows))
    own.copy_shared_fields(orbits, rows, MotionRecord)
    own.time[:] = 0
    anchors = own.state.copy()
    own.anchor[:] = own.lowest[:] = own.highest[:] = anchors
    own.normal[:] = numeric(model, model.field)(anchors, own.parameters)
    own.radius[:] = _CLOSED
    own.returns[:] = 1
    own.max_time[:] = longest
    routine.run(own, np.arange(len(rows)))
    closed = np.flatnonzero(own.signal == _RETURNED)

    ranges = (own.highest - own.lowest)[closed]
    ranges += _LEAST_RANGE * ranges.max(-1, keepdims=True)
    skew = skew_vector(len(model.variables)) / np.sqrt(len(model.variables) + 1)
    directions = np.array([skew, skew[::-1] * (-1) ** np.arange(len(skew))])
    nearby: _ReturnRecord[Floats] = layout.zeros(2 * len(closed))
    twice = closed.repeat(2)
    nearby.values[:] = own.values[twice]
    nearby.state[:] = anchors[twice] + _NUDGE * (ranges[:, None] * directions).reshape(-1, len(skew))
    nearby.switch_signs[:] = nearby.height[:] = nearby.time[:] = 0
    nearby.radius[:] = _ATTRACTED
    nearby.returns[:] = 2
    nearby.max_time[:] = time_allowed[twice]
    routine.run(nearby, np.arange(len(twice)))
    stable = closed[(nearby.signal == _RETURNED).reshape(-1, 2).all(-1)]
    periods[stable] = own.period[stable]
    return periods


class _ReturnRecord(SwitchedRecord[Value]):
    """An orbit that is followed until it comes back to a point."""

    anchor = Array("The point to come back to.")
    normal = Array("The normal of the plane through the anchor, on which returns are counted.")
    lowest = Array("The least value of each variable so far.")
    highest = Array("The greatest value of each variable so far.")
    height = Scalar("The orbit's height over the plane through the anchor.")
    radius = Scalar("The distance from the anchor within which a crossing of the plane is a return.")
    returns = Scalar("The number of returns that are still wanted.")
    period = Scalar("The time of the last return.")
    max_time = Scalar("The time at which the orbit is given up.")
    steps = Scalar("The number of steps so far.")


@lru_cache(maxsize=32)
def _routine(model: Model) -> tuple[Layout, Routine]:
    sizes = motion_sizes(model) | dict.fromkeys(("anchor", "normal", "lowest", "highest"), len(model.variables))
    layout = Layout(_ReturnRecord, switch_signs=len(switches_of(model)), **sizes)
    return layout, Routine(partial(_emit_returns, model), layout, native_width())


def _emit_returns(model: Model, code: Code, lane: _ReturnRecord[Table]) -> None:
    stepper = Stepper(code, model, lane, _ACCURACY.order)

    def step() -> Any:
        curves, _ = stepper.expand()
        scaled: Scaled = [(curve, own_scale(curve, lane.last_step.value)) for curve in curves]
        h = stepper.up_to_switch(stepper.longest(scaled, _ACCURACY.tolerance))
        ends = [polynomial_value(curve, h) for curve in curves]
        before = lane.height.value
        lane.lowest.assign(map(Real.minimum, ends, lane.lowest))
        lane.highest.assign(map(Real.maximum, ends, lane.highest))
        height = inner(lane.normal, map(Real.__sub__, ends, lane.anchor))
        crossed = (before < 0) & (height > 0)
        with code.builder.if_then(crossed.any()):
            # The depth below the plane is a polynomial that falls through zero at the crossing.
            _, *higher_orders = zip(*curves, strict=True)
            depth = [-before, *(-inner(lane.normal, terms) for terms in higher_orders)]
            time = falling_root(code, depth, h, crossed.where(-height, 0))
            back = crossed & (_distance(lane, [polynomial_value(curve, time) for curve in curves]) < lane.radius.value)
            lane.returns.set(lane.returns.value - back.where(1, 0))
            lane.period.set(back.where(lane.time.value + time, lane.period.value))
        lane.state.assign(ends)
        lane.height.set(height)
        lane.time.set(lane.time.value + h)
        lane.steps.set(lane.steps.value + 1)
        sliding, _ = stepper.cross(h, h >= 0)
        # The product with zero is NaN for a state that is not finite, which gives the orbit up.
        given_up = sliding | ~(lane.time.value + total_size(ends) * 0 < lane.max_time.value)
        given_up = given_up | (lane.steps.value > _MOST_STEPS)
        lane.signal.set((lane.returns.value <= 0).where(_RETURNED, given_up.where(_GIVEN_UP, 0)))
        return (lane.signal.value > 0).any()

    code.advance(step)


def _distance(lane: _ReturnRecord[Table], point: list[Real]) -> Real:
    """The distance of a point from the anchor, with each variable measured against its own range."""
    ranges = list(map(Real.__sub__, lane.highest, lane.lowest))
    least = largest(ranges) * _LEAST_RANGE
    return largest((x - x0) / (size + least) for x, x0, size in zip(point, lane.anchor, ranges, strict=True))
