"""All that is known of an orbit that is followed until it has shown what it settles on.

The orbit is cut into *segments*, each of as many turns as all before it. The first turn of a segment is its *anchor*.
"""

from kneadflow.limit_sets.turns import TurningRecord
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.vectors import VectorRecord
from kneadflow.simd.records import Array, Scalar, Value


class EvidenceRecord(TurningRecord[Value], VectorRecord[Value]):
    """An orbit with the evidence for its verdict. Arrays by coordinate follow `PeriodicCoordinates.of_state`."""

    attractor = Scalar("The verdict, which is UNDECIDED until there is one.")
    period = Scalar("The time until the first repeat, and in the end the period of a cycle.")
    exponent = Scalar("The vector's mean rate of growth.")
    turn_time = Scalar("The mean time of a turn.")
    slow_turns = Scalar("The turns for which the slowest coordinate takes to swing there and back.")
    is_neutral = Scalar("Whether the orbit is on a cycle or an equilibrium that does not attract in all directions.")
    stuck_status = Scalar("The status of an orbit that repeats or rests although its vector grows, or else 0.")
    is_finished = Scalar("Whether the orbit has its verdict, or has reached its limit.")

    min_turns = Scalar("The turns for which chaos or a torus must last.")
    max_turns = Scalar("The turns after which the orbit is left undecided.")
    deadline = Scalar("The time after which it is left undecided.")
    max_steps = Scalar("The steps with no turn after which it has stalled.")
    is_autonomous = Scalar("Whether the vector is kept at right angles to the orbit, as in a flow with no forcing.")
    live_forcings = Array("Whether each forcing acts at these parameters.")
    has_room_for_torus = Scalar("Whether the model can have a torus at these parameters.")

    extent = Array("The greatest magnitude of each coordinate so far.")
    scale = Array("The length of each coordinate that the weights and the metric go by, which is about its range.")
    metric = Array("The weight of each component in the squared length of the vector.")
    quiet_steps = Scalar("The number of steps since the last turn.")
    checkpoint = Array("The coordinates at the last test for rest in a long time with no turn.")

    turns_done = Scalar("The turns of all finished segments.")
    length = Scalar("The turns of this segment.")
    age = Scalar("The turns since the anchor, or −1 while that is awaited.")
    anchor = Array("The coordinates at the anchor, with those of the forcings.")
    anchor_time = Scalar("The time at the anchor.")
    anchor_growth = Scalar("The growth at the anchor.")
    earlier_anchor = Array("The time and the growth at the last segment's anchor.")

    growth_bounds = Array("The least and the greatest growth in this segment.")
    early_high = Scalar("The greatest growth before this segment's last quarter.")
    late_low = Scalar("The least growth in its last quarter.")
    earlier_growth_bounds = Array("The bounds of the growth in the last segment.")
    earlier_rise = Scalar("The rise of the greatest growth from the last segment but one to the last.")

    turn_lows = Array("The least value of each coordinate at the turns of this segment.")
    turn_highs = Array("The greatest value of each coordinate at those turns.")
    turn_sums = Array("The sum of each coordinate over those turns.")
    earlier_turn_lows = Array("The field `turn_lows` of the last segment.")
    earlier_turn_highs = Array("The field `turn_highs` of the last segment.")
    middles = Array("The mean of each coordinate at the turns of the last segment.")
    margins = Array("How far each coordinate must pass that mean in a swing. The sign tells to which side.")
    swings = Array("The number of each coordinate's swings in this segment.")

    nearest = Scalar("The least distance from the anchor, to within a factor of 2.")
    lag = Scalar("The age at which the orbit first came so near.")
    exact_age = Scalar("The last age at which the orbit was back at the anchor to within noise.")
    exact_periods = Scalar("The number of times in a row that it was so, each a whole `lag` after the last.")
    repeats = Scalar("The number of turns that have repeated the anchor.")
    repeat_time = Scalar("The time of the last of those.")
    farthest_repeat = Scalar("The greatest distance of any of those.")
    nearest_miss = Scalar("The least distance of any other turn.")
    irregularity = Scalar("The greatest relative difference between the first period and a later one.")
    growth_sums = Array("The sum of the growth at the repeats, and that sum with each term times its number.")

    extrapolations = Scalar("The number of times that the orbit was moved to its foreseen limit.")
    is_uniform = Scalar("Whether that is not allowed.")
    is_confirming = Scalar("Whether this segment follows such a move, and so does not count towards `turns_done`.")
    run = Scalar("The turns between the two marks, and from the second to the segment's end.")
    marked_states = Array("The states at the two marks.")
    marked_growth = Array("The growth at the two marks.")


def evidence_sizes(model: Model) -> dict[str, int]:
    coordinates = coordinates_of(model)
    by_coordinate = ["lowest", "highest", "extent", "scale", "checkpoint", "middles", "margins", "swings"]
    by_coordinate += ["turn_lows", "turn_highs", "turn_sums", "earlier_turn_lows", "earlier_turn_highs"]
    pairs = ["earlier_anchor", "growth_bounds", "earlier_growth_bounds", "growth_sums", "marked_growth"]
    return {
        "doublings": 1,
        "weights": len(coordinates.of_state) + len(coordinates.forcings),
        "live_forcings": len(coordinates.forcings),
        "anchor": len(coordinates.with_forcing),
        "marked_states": 2 * len(model.variables),
        **dict.fromkeys(("tangents", "metric"), len(coordinates.read)),
        **dict.fromkeys(by_coordinate, len(coordinates.of_state)),
        **dict.fromkeys(pairs, 2),
    }
