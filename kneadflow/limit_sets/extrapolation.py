"""Aitken's extrapolation of an orbit that approaches its limit along a line, as it does beside a bifurcation.

It takes the states at two *marks* and at the end of a segment, which lie whole periods apart. The ratio of the
geometric series comes from the tangent vector, and the states must confirm it.
"""

from kneadflow.limit_sets.evidence import Lane, Turn
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.stepping import Stepper
from kneadflow.simd.code import Code, inner
from kneadflow.simd.elementary import exp
from kneadflow.simd.vector import Mask, Real

TURNS_TO_CONFIRM = 128  # The segment after an extrapolation has at most so many turns.
_MOST_EXTRAPOLATIONS = 24
_SHORTEST_SEGMENT = 16
_LONGEST_RUN = 64  # Two such runs, and so two periods, must fit into that segment.
_GEOMETRIC = 0.2  # The moves must shrink as the vector does, to within this share of their shrinking.
# The rate of shrinking may change by this share of itself on the way, or else another cycle could lie between.
_STEADY = 0.8
_SHORT_OF_ZERO = 0.01  # A variable that would be moved just past zero keeps this share of its value.


def mark_turn(code: Code, lane: Lane, turn: Turn) -> None:
    """Choose the marks once a third of the segment has shown the period, and keep the orbit at each."""
    age = lane.age.value
    length = lane.length.value
    third = (length / 3).floor()
    left = length - age
    is_due = age.equals(third) | left.equals(lane.run.value * 2) | left.equals(lane.run.value)
    with code.builder.if_then((turn.has_ended & is_due).any()):
        lag = lane.lag.value
        run = lag * (third.minimum(_LONGEST_RUN) / lag).floor()
        lane.run.set(run, where=turn.has_ended & age.equals(third))
        size = lane.state.size
        for mark in range(2):
            is_mark = turn.has_ended & left.equals(lane.run.value * (2 - mark))
            lane.marked_states.part(mark * size, size).assign(lane.state, where=is_mark)
            lane.marked_growth[mark] = is_mark.where(turn.growth, lane.marked_growth[mark])


def extrapolate(lane: Lane, step: Stepper, turn: Turn) -> Mask:
    """At the end of a segment, move the orbits whose limit can be foreseen to that limit, and tell which were."""
    if step.model.resets:  # The limit could lie beyond a threshold.
        return step.code.real(0) > 0
    coordinates = coordinates_of(step.model)
    system = step.system()
    size = lane.state.size
    first, middle = (list(lane.marked_states.part(mark * size, size)) for mark in range(2))
    early_move = coordinates.wrap(system, list(map(Real.__sub__, middle, first)))
    late_move = coordinates.wrap(system, list(map(Real.__sub__, lane.state, middle)))
    early = exp(lane.marked_growth[1] - lane.marked_growth[0])
    late = exp(turn.growth - lane.marked_growth[1])
    shrinking = -late + 1
    factor = late / shrinking

    def length_of(vector: list[Real]) -> Real:
        components = [vector[index] for index in coordinates.read]
        return inner(map(Real.__mul__, components, lane.metric), components).sqrt()

    ratio = (early * late).sqrt()
    miss = [new - old * ratio for new, old in zip(late_move, early_move, strict=True)]
    is_geometric = length_of(miss) < length_of(late_move) * shrinking * _GEOMETRIC
    is_steady = abs(late - early) * factor < shrinking * _STEADY
    is_allowed = (lane.is_uniform.value <= 0) & (lane.extrapolations.value < _MOST_EXTRAPOLATIONS)
    has_marks = (lane.length.value >= _SHORTEST_SEGMENT) & (lane.run.value > 0)
    moves = turn.has_ended & is_allowed & has_marks & is_geometric & is_steady
    for index in coordinates.read:
        value = lane.state[index]
        limit = late_move[index].fma(factor, value)
        # A variable that tends to zero is kept on its side, where a population must stay.
        overshoots = (value * limit < 0) & (abs(limit) < abs(value) * _GEOMETRIC)
        lane.state[index] = moves.where(overshoots.where(value * _SHORT_OF_ZERO, limit), value)
    lane.extrapolations.set(lane.extrapolations.value + moves.where(1, 0))
    if isinstance(step, FlowStepper):
        step.set_switches(moves)
    return moves
