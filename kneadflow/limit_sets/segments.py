"""The end of a segment: its verdict, if it allows one, and what the next segment is to know of it."""

import math
from functools import reduce

from kneadflow.base.status import Status
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane, Spans, Turn
from kneadflow.limit_sets.extrapolation import TURNS_TO_CONFIRM, extrapolate
from kneadflow.limit_sets.rule import Bounds, Growth
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.stepping import Stepper
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.orbits.system import System
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.vector import Mask, Real

_LEAST_MOTION = 1e-3  # A coordinate has no part in the time scales if its turns span less than this share of its scale.
_SWING_MARGIN = 0.5  # A swing passes the mean by this share of the way to the nearer bound.
_MOST_LENGTHENING = 8
_RESCALING = 1.5  # The weights change only if a scale does by this factor, so that segments can be compared.


def end_segment(lane: Lane, step: Stepper, turn: Turn) -> Mask:
    """Judge the segments that end with this turn, and tell which orbits are to be tested for rest."""
    ends = turn.has_ended
    spans = Spans.of(lane)
    now = lane.time.value
    duration = now - lane.anchor_time.value
    turns_done = lane.turns_done.value + (lane.is_confirming.value > 0).where(0, lane.length.value)
    lane.turns_done.set(turns_done, where=ends)
    lane.turn_time.set(duration / lane.length.value, where=ends)
    has_earlier = lane.earlier_anchor[0].equals(lane.earlier_anchor[0])
    since, first_growth = map(
        has_earlier.where, lane.earlier_anchor, [lane.anchor_time.value, lane.anchor_growth.value]
    )
    lane.exponent.set((turn.growth - first_growth) / (now - since), where=ends)
    _judge(lane, turn, spans)

    # The Jacobian changes with a forcing, so there the vector must tell whether an equilibrium is stable.
    is_forced = has_live_forcing(lane)
    rests_forced = spans.is_still & is_forced & (turn.growth <= lane.anchor_growth.value)
    lane.attractor.fill(Attractor.EQUILIBRIUM, where=ends & rests_forced)
    is_open = ends & lane.attractor.value.equals(Attractor.UNDECIDED)
    is_moved = extrapolate(lane, step, turn._replace(has_ended=is_open & ~spans.is_still))
    length = is_moved.where(turns_done.minimum(TURNS_TO_CONFIRM), turns_done)
    is_late = lane.turn_time.value.fma(length, now) > lane.deadline.value
    is_last = (turns_done >= lane.max_turns.value) & ~is_moved
    lane.is_finished.fill(1, where=ends & (~is_open | is_last | is_late))

    # An extrapolation skips some growth, and a short segment does not show the bounds of a long one.
    _hand_on(lane, ends, is_moved | (ends & (lane.length.value * _MOST_LENGTHENING < length)))
    _rescale(lane, step.system(), spans, ends, is_forced)
    lane.length.set(length, where=ends & (lane.is_finished.value <= 0))
    lane.is_confirming.set(is_moved.where(1, 0), where=ends)
    lane.age.fill(-1, where=ends)
    return ends & spans.is_still & ~is_forced


def has_live_forcing(lane: Lane) -> Mask:
    return total_size([lane.time.code.real(0), *lane.live_forcings]) > 0


def _judge(lane: Lane, turn: Turn, spans: Spans) -> None:
    ends = turn.has_ended
    length = lane.length.value
    least, greatest = lane.growth_bounds
    earlier_least, earlier_greatest = lane.earlier_growth_bounds
    swings, change, retreat = _motion(lane, spans)
    lane.slow_turns.set(length * 2 / swings.maximum(1), where=ends)
    growth = Growth(
        whole=turn.growth - lane.earlier_anchor[1],
        gain=lane.late_low.value - earlier_greatest,
        late=greatest - lane.early_high.value,
        swings=swings,
    )
    bounds = Bounds(
        turns=length,
        of_orbit=change,
        retreat=retreat,
        rise=greatest - earlier_greatest,
        rise_before=lane.earlier_rise.value,
        rise_of_least=least - earlier_least,
        nearest=lane.nearest.value,
        lag=lane.lag.value,
        swings=swings,
    )
    is_closed = spans.is_still | (lane.exact_age.value > (length - lane.lag.value).minimum(length * 0.75))
    # Chaos in narrow bands also comes back to within noise, but by chance and not period after period.
    periods = lane.exact_periods.value
    is_periodic = spans.is_still | ((periods >= 2) & (periods * lane.lag.value * 2 > length))
    stuck_status = spans.is_still.where(Status.UNSTABLE, Status.CONFINED if lane.state.size > 1 else 0)
    lane.stuck_status.set((is_periodic & growth.is_exponential()).where(stuck_status, 0), where=ends)
    may_decide = ends & (lane.turns_done.value >= lane.min_turns.value) & (lane.is_confirming.value <= 0)
    is_torus = ~is_closed & bounds.show_torus() & (lane.has_room_for_torus.value > 0)
    lane.attractor.fill(Attractor.TORUS, where=may_decide & is_torus)
    lane.attractor.fill(Attractor.CHAOS, where=may_decide & ~is_periodic & growth.shows_chaos())
    lane.earlier_rise.set(bounds.rise, where=ends)


def _motion(lane: Lane, spans: Spans) -> tuple[Real, Real, Real]:
    """The swings of the slowest coordinate, and the greatest change and retreat of a bound since the last segment."""
    swings = []
    retreats = []
    for index, scale in enumerate(spans.scales):
        low = lane.turn_lows[index]
        high = lane.turn_highs[index]
        least = scale * _LEAST_MOTION
        swings.append((high - low > least).where(lane.swings[index], lane.length.value))
        shifts = [low - lane.earlier_turn_lows[index], lane.earlier_turn_highs[index] - high]
        retreats += [shift / (high - low + least) for shift in shifts]
    return reduce(Real.minimum, swings), largest(retreats), reduce(Real.maximum, retreats)


def _hand_on(lane: Lane, ends: Mask, is_unlike: Mask) -> None:
    """Keep what the next segment is compared with. Its growth is NaN if this one `is_unlike` it."""
    lane.earlier_anchor.assign([lane.anchor_time.value, lane.anchor_growth.value], where=ends)
    lane.earlier_growth_bounds.assign(lane.growth_bounds, where=ends)
    for table in (lane.earlier_anchor, lane.earlier_growth_bounds):
        table.fill(math.nan, where=is_unlike)
    lane.earlier_turn_lows.assign(lane.turn_lows, where=ends)
    lane.earlier_turn_highs.assign(lane.turn_highs, where=ends)
    means = [each / lane.length.value for each in lane.turn_sums]
    bounds = zip(means, lane.turn_lows, lane.turn_highs, strict=True)
    lane.middles.assign(means, where=ends)
    lane.margins.assign(((mean - low).minimum(high - mean) * _SWING_MARGIN for mean, low, high in bounds), where=ends)


def _rescale(lane: Lane, system: System, spans: Spans, ends: Mask, is_forced: Mask) -> None:
    lane.extent.assign(spans.extents, where=ends)
    ratios = list(map(Real.__truediv__, spans.scales, lane.scale))
    has_changed = ends & (largest([*ratios, *map(Real.reciprocal, ratios)]) > _RESCALING)
    lane.scale.assign(spans.scales, where=has_changed)
    set_metric(lane, system, has_changed)
    # Under a periodic forcing, a turn stays one period of the slowest.
    is_reweighted = has_changed & ~is_forced
    weights = [
        scale.reciprocal() * float(each) for scale, each in zip(lane.scale, skew_vector(lane.scale.size), strict=True)
    ]
    lane.weights.assign(weights, where=is_reweighted)
    lane.is_rising.fill(0, where=is_reweighted)


def set_metric(lane: Lane, system: System, where: Mask | None = None) -> None:
    coordinates = coordinates_of(system.model)
    scale: Table = lane.scale
    lengths = coordinates.sizes_by_variable(system, list(scale))
    lane.metric.assign(((lengths[index] * lengths[index]).reciprocal() for index in coordinates.read), where=where)
