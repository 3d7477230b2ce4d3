"""Adds each turn to the evidence in an orbit's record, and finds the cycles as they show."""

import math
from typing import NamedTuple

from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.record import EvidenceRecord
from kneadflow.limit_sets.rule import NOISE, SAME_TURN, Repeats
from kneadflow.simd.code import Code, Table, largest
from kneadflow.simd.elementary import exp
from kneadflow.simd.vector import Mask, Real

Lane = EvidenceRecord[Table]

STILL = 1e-7  # An orbit hardly moves if each coordinate keeps within this share of its extent.
# A coordinate that dies out or is constant has no range of its own. If the widest coordinate spans its whole extent,
# any other is measured against at least this share of its extent.
_LEAST_RANGE = 1e-2
_LEAST_SCALE = 1e-100  # This keeps the squares of the metric finite.
_GREATEST_GROWTH = 600
_LEAST_REPEATED_TURNS = 4
_TURNS_FOR_EXPONENT = 32  # Complex multipliers make the growth wobble, so a cycle's exponent takes so many turns.


class Turn(NamedTuple):
    """The orbit at the end of a turn, in the lanes where one `has_ended`."""

    has_ended: Mask
    point: list[Real]  # These are the coordinates, with those of the forcings.
    growth: Real


class Spans(NamedTuple):
    """The lengths against which the coordinates of a segment are measured."""

    extents: list[Real]
    scales: list[Real]
    is_still: Mask

    @classmethod
    def of(cls, lane: Lane) -> "Spans":
        bounds = list(zip(lane.lowest, lane.highest, strict=True))
        extents = [largest([*ends, old]) for ends, old in zip(bounds, lane.extent, strict=True)]
        greatest = largest(extents)
        sizes = [(each > 0).where(each, greatest) + _LEAST_SCALE for each in extents]
        ranges = [high - low for low, high in bounds]
        widest = largest(map(Real.__truediv__, ranges, sizes))
        least = widest.maximum(STILL) * _LEAST_RANGE
        return cls(extents, [size.fma(least, own) for size, own in zip(sizes, ranges, strict=True)], widest <= STILL)


def add_turn(code: Code, lane: Lane, turn: Turn) -> None:
    is_anchor = turn.has_ended & (lane.age.value < 0)
    lane.age.set(lane.age.value + turn.has_ended.where(1, 0))
    with code.builder.if_then(is_anchor.any()):
        _begin_segment(lane, turn._replace(has_ended=is_anchor))
    later = turn._replace(has_ended=turn.has_ended & ~is_anchor)
    _add_growth(lane, later)
    _add_swings(lane, later)
    _add_distance(code, lane, later)


def _begin_segment(lane: Lane, anchor: Turn) -> None:
    begins = anchor.has_ended
    point = anchor.point[: lane.lowest.size]
    lane.extent.assign(Spans.of(lane).extents, where=begins)
    for table in (lane.lowest, lane.highest, lane.turn_lows, lane.turn_highs):
        table.assign(point, where=begins)
    lane.anchor.assign(anchor.point, where=begins)
    for table in (lane.anchor_time, lane.repeat_time):
        table.set(lane.time.value, where=begins)
    for table in (lane.anchor_growth, lane.growth_bounds, lane.early_high):
        table.fill(anchor.growth, where=begins)
    for table in (lane.late_low, lane.nearest, lane.nearest_miss):
        table.fill(math.inf, where=begins)
    counts = (lane.repeats, lane.exact_age, lane.exact_periods, lane.swings, lane.run)
    for table in (*counts, lane.turn_sums, lane.growth_sums, lane.farthest_repeat, lane.irregularity):
        table.fill(0, where=begins)


def _add_growth(lane: Lane, turn: Turn) -> None:
    least, greatest = lane.growth_bounds
    greatest = greatest.maximum(turn.growth)
    lane.growth_bounds.assign([least.minimum(turn.growth), greatest], where=turn.has_ended)
    is_late = lane.age.value > lane.length.value * 0.75
    lane.early_high.set(greatest, where=turn.has_ended & ~is_late)
    lane.late_low.set(lane.late_low.value.minimum(turn.growth), where=turn.has_ended & is_late)


def _add_swings(lane: Lane, turn: Turn) -> None:
    has_ended = turn.has_ended
    point = turn.point[: lane.lowest.size]
    lane.turn_lows.assign(map(Real.minimum, point, lane.turn_lows), where=has_ended)
    lane.turn_highs.assign(map(Real.maximum, point, lane.turn_highs), where=has_ended)
    lane.turn_sums.assign(map(Real.__add__, point, lane.turn_sums), where=has_ended)
    for index, value in enumerate(point):
        margin = lane.margins[index]
        has_swung = has_ended & ((value - lane.middles[index] - margin) * margin > 0)
        lane.swings[index] = lane.swings[index] + has_swung.where(1, 0)
        lane.margins[index] = has_swung.where(-margin, margin)


def _add_distance(code: Code, lane: Lane, turn: Turn) -> None:
    spans = Spans.of(lane)
    offsets = list(map(Real.__sub__, turn.point, lane.anchor))
    of_forcings = offsets[len(spans.scales) :]
    distance = largest([*map(Real.__truediv__, offsets, spans.scales), *of_forcings])
    # Once an orbit is on its cycle, rounding decides which multiple of the period is the nearest.
    is_nearer = turn.has_ended & (distance < lane.nearest.value * 0.5) & (lane.nearest.value > NOISE)
    lane.nearest.set(distance, where=is_nearer)
    lane.lag.set(lane.age.value, where=is_nearer)
    is_near = turn.has_ended & (distance < SAME_TURN)
    lane.nearest_miss.set(lane.nearest_miss.value.minimum(distance), where=turn.has_ended & ~is_near)
    with code.builder.if_then(is_near.any()):
        is_exact = is_near & (distance < NOISE)
        lane.exact_age.set(lane.age.value, where=is_exact)
        periods = lane.exact_periods.value + 1
        lane.exact_periods.set(periods, where=is_exact & lane.age.value.equals(periods * lane.lag.value))
        _add_repeat(lane, turn._replace(has_ended=is_near & ~spans.is_still), distance)


def _add_repeat(lane: Lane, turn: Turn, distance: Real) -> None:
    """Count a turn that is near the anchor as a repeat, unless the two would be apart elsewhere on the cycle."""
    now = lane.time.value
    distance = distance * exp((lane.growth_bounds[1] - lane.anchor_growth.value).minimum(_GREATEST_GROWTH))
    repeats = turn.has_ended & (distance < SAME_TURN)
    lane.nearest_miss.fill(0, where=turn.has_ended & ~repeats)
    count = lane.repeats.value + 1
    period = now - lane.repeat_time.value
    growth = turn.growth - lane.anchor_growth.value
    lane.repeats.set(count, where=repeats)
    lane.repeat_time.set(now, where=repeats)
    lane.period.set(period, where=repeats & (count <= 1))
    lane.irregularity.set(abs(period / lane.period.value - 1).maximum(lane.irregularity.value), where=repeats)
    lane.farthest_repeat.set(distance.maximum(lane.farthest_repeat.value), where=repeats)
    lane.growth_sums.assign([lane.growth_sums[0] + growth, growth.fma(count, lane.growth_sums[1])], where=repeats)

    age = lane.age.value
    evidence = Repeats(
        count, age, distance, lane.farthest_repeat.value, growth, lane.irregularity.value, lane.nearest_miss.value
    )
    attracts = evidence.show_attracting_cycle()
    # An extrapolation can come so near a cycle just at a bifurcation that it looks neutral.
    is_neutral = evidence.show_neutral_cycle() & ~attracts & (lane.extrapolations.value <= 0)
    # An orbit that has a deadline has had its exponents measured.
    needs_exponent = (lane.is_autonomous.value <= 0) & lane.deadline.value.equals(math.inf)
    is_old = age >= needs_exponent.where(_TURNS_FOR_EXPONENT, _LEAST_REPEATED_TURNS)
    _note_cycle(lane, repeats & is_old & (attracts | is_neutral), is_neutral)


def _note_cycle(lane: Lane, is_cycle: Mask, is_neutral: Mask) -> None:
    count = lane.repeats.value
    duration = lane.time.value - lane.anchor_time.value
    plain_sum, weighted_sum = lane.growth_sums
    # This is the slope of the line that best fits the growth at the repeats.
    growth_per_period = (weighted_sum - plain_sum * count * 0.5) * 12 / (count * (count + 1) * (count + 2))
    lane.attractor.fill(Attractor.CYCLE, where=is_cycle)
    lane.is_finished.fill(1, where=is_cycle)
    lane.is_neutral.set(is_neutral.where(1, 0), where=is_cycle)
    lane.period.set(duration / count, where=is_cycle)
    lane.turn_time.set(duration / lane.age.value, where=is_cycle)
    lane.exponent.set(growth_per_period * count / duration, where=is_cycle)
