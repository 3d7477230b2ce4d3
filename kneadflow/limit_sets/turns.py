"""Ends the steps of a flow where its turns end.

A *turn* of a flow ends at a maximum of a weighted sum of coordinates, and a turn of a map is an iterate. So turns are
counted in any units, and whether or not the observable has peaks. A step ends exactly with a turn, which makes the
steps of a cycle the same in each period, and lets it close far more nearly than the tolerance alone would.

A reset that the state causes ends a turn too, unless the turns are periods of a forcing.
"""

from collections.abc import Sequence

import sympy

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.returns import widen_ranges
from kneadflow.orbits.stepping import Stepper
from kneadflow.simd.code import Table, inner, total_size
from kneadflow.simd.records import Array, Record, Scalar, Value
from kneadflow.simd.vector import Mask
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.roots import falling_root

_LAST_MOVE = 1e-5  # Newton's method squares its error, so a move of this share of a step finds a turn well enough.
_AT_RESET = 1e-7  # A turn that ends within this share of a step before a threshold ends after it instead.


class TurningRecord(Record[Value]):
    """The fields with which an orbit's turns are found, and its ranges are kept."""

    weights = Array("The weight of each coordinate, and then of each forcing, in the sum whose maxima end the turns.")
    is_rising = Scalar("Whether the weighted sum was rising at the end of the last step.")
    is_at_turn = Scalar("Whether the last step ended a turn.")
    lowest = Array("The least value of each coordinate at the ends of the latest steps.")
    highest = Array("The greatest value of each coordinate there.")


def summands_of(model: Model, coordinates: Sequence[Expression]) -> list[Expression]:
    """The terms of the weighted sum. That of a forcing peaks whenever its phase is as it was at the start."""
    return [*coordinates, *(sympy.cos(phase - phase.subs(TIME, 0)) for phase in coordinates_of(model).forcings)]


def watched_for_turns(model: Model, coordinates: Sequence[Expression]) -> list[Expression]:
    return [] if model.is_map else [each for each in summands_of(model, coordinates) if each not in model.state_symbols]


def end_at_turn(lane: TurningRecord[Table], step: FlowStepper, coordinates: Sequence[Expression]) -> None:
    """End the step where a turn does, note in the lane whether one does, and widen the ranges to the step's end."""
    code = step.code
    h = step.length
    curves = list(map(step.curve, summands_of(step.model, coordinates)))
    _, *orders = zip(*curves, strict=False)
    slope = [inner(lane.weights, terms) * k for k, terms in enumerate(orders, 1)]
    last_slope = polynomial_value(slope, h)
    was_rising = lane.is_rising.value > 0
    # At a switch, the slope can jump below zero between two steps.
    turns_at_once = was_rising & (slope[0] <= 0)
    turns_within = was_rising & ~turns_at_once & (last_slope <= 0)
    length = code.table_of(turns_at_once.where(0, h))
    with code.builder.if_then(turns_within.any()):
        root = falling_root(code, slope, h, turns_within.where(last_slope, 0), _LAST_MOVE)
        length.set(step.rounded_to_time(root), where=turns_within & (last_slope < 0))
        if step.model.resets:  # Rounding must not decide whether a periodic kick belongs to this turn or the next.
            length.set(h, where=length.value > h * (1 - _AT_RESET))
    lane.is_at_turn.set((turns_at_once | turns_within).where(1, 0))
    lane.is_rising.set((~turns_at_once & (last_slope > 0)).where(1, 0))
    step.end_at(length.value)
    ends = [polynomial_value(curve, step.length) for curve in curves[: len(coordinates)]]
    widen_ranges(lane.lowest, lane.highest, ends)


def finish_turn(lane: TurningRecord[Table], step: Stepper) -> Mask:
    """Once a step is taken, note any turn that a reset has ended. Return all the lanes in which one has ended."""
    if step.model.resets:
        counts_resets = total_size(lane.weights.part(0, lane.lowest.size)) > 0
        lane.is_at_turn.fill(1, where=step.was_reset & counts_resets)
        lane.is_rising.fill(0, where=step.was_reset & counts_resets)
    return step.code.real(1) > 0 if step.model.is_map else lane.is_at_turn.value > 0
