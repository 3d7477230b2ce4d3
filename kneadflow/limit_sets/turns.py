"""Follows an orbit and one tangent vector, and logs both at each turn.

A *turn* of a flow ends at a maximum of a weighted sum of coordinates, and a turn of a map is an iterate. So turns are
counted in any units, and whether or not the observable has peaks. A step ends exactly with a turn, which makes the
steps of a cycle the same in each period, and lets it close far more nearly than the tolerance alone would.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from kneadflow.base.types import Expression
from kneadflow.exponents.tangents import VectorRecord, store_tangents
from kneadflow.models.model import TIME
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.endings import conclude_orbit
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.returns import widen_ranges
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.simd.code import Table, inner, largest
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root
from kneadflow.taylor.steps import SMALLEST_SCALE

# Changing either accuracy takes a new `ENGINE`.
ORBIT_ACCURACY = Accuracy(16, 1e-8)
VECTOR_ACCURACY = Accuracy(12, 1e-5)
LOG_LENGTH = 32  # A record's log holds this many turns.
QUIET_STEPS = 512  # An orbit signals OUT_OF_STEPS after so many steps in a row with no turn.
_LAST_MOVE = 1e-5  # Newton's method squares its error, so a move of this share of a step finds a turn well enough.


class TurnRecord(VectorRecord[Value]):
    """An orbit whose turns are logged. Arrays by coordinate follow `PeriodicCoordinates.of_state`."""

    weights = Array("The weight of each coordinate, and then of each forcing, in the sum whose maxima end the turns.")
    metric = Array("The weight of each component in the squared length of the vector.")
    is_autonomous = Scalar("Whether the vector is kept across the orbit (1), as it is in a flow with no forcing.")
    live_forcings = Array("Whether each forcing acts at these parameters (1).")
    is_rising = Scalar("Whether the weighted sum was rising at the end of the last step (1).")
    is_at_turn = Scalar("Whether the last step ended a turn, which is still to be logged (1).")
    quiet_steps = Scalar("The number of steps since the last turn, or since the orbit last signalled OUT_OF_STEPS.")
    lowest = Array("The least value of each coordinate in this segment of the orbit.")
    highest = Array("The greatest value of each coordinate in this segment of the orbit.")
    extent = Array("The greatest magnitude of each coordinate so far.")
    scale = Array("The length against which each coordinate is measured, which is about its range.")
    logged = Scalar("The number of turns in the log. It starts below zero if some turns are to be left out.")
    logged_states = Array("The values of each variable at the turns, one variable after another.")
    logged_times = Array("The time of each turn.")
    logged_squares = Array("The vector's squared length at each turn.")
    logged_doublings = Array("The field `doublings` at each turn.")


@dataclass(frozen=True)
class Turns(Observer):
    """Follows an orbit until its log is full, or it ends, or it makes no turn for long."""

    record = TurnRecord

    @cached_property
    def _summands(self) -> tuple[Expression, ...]:
        """The terms of the weighted sum. That of a forcing peaks whenever its phase is as it was at the start."""
        coordinates = coordinates_of(self.model)
        return (*coordinates.of_state, *(sympy.cos(phase - phase.subs(TIME, 0)) for phase in coordinates.forcings))

    @cached_property
    def plan(self) -> StepPlan:
        model = self.model
        # A variable that no equation reads would only add an exponent of zero.
        read = coordinates_of(model).read
        vector = dict(zip(read, sympy.symbols(f"v:{len(read)}"), strict=True))
        derived = [] if model.is_map else [each for each in self._summands if each not in model.state_symbols]
        return StepPlan(model, ORBIT_ACCURACY, derived, [vector], VECTOR_ACCURACY.order)

    def sizes(self) -> dict[str, int]:
        coordinates = coordinates_of(self.model)
        return {
            "doublings": 1,
            "weights": len(self._summands),
            "live_forcings": len(coordinates.forcings),
            "logged_states": len(self.model.variables) * LOG_LENGTH,
            **dict.fromkeys(("tangents", "metric"), len(coordinates.read)),
            **dict.fromkeys(("lowest", "highest", "extent", "scale"), len(coordinates.of_state)),
            **dict.fromkeys(("logged_times", "logged_squares", "logged_doublings"), LOG_LENGTH),
        }

    def width(self) -> Width:
        return self.width_for(2)

    def begin(self, lane: TurnRecord[Table], step: Stepper) -> Bindings:
        """Log the turn that a flow's last step has ended, since only now is the velocity there at hand."""
        if not isinstance(step, FlowStepper):
            return self.plan.bind_vectors(lane.tangents)
        vector = _across_orbit(step, lane)
        with step.code.builder.if_then((lane.is_at_turn.value > 0).any()):
            _log_turn(lane, vector)
        lane.logged.set(lane.logged.value + lane.is_at_turn.value)
        return self.plan.bind_vectors(vector)

    def choose_length(self, lane: TurnRecord[Table], step: FlowStepper) -> Real:
        """Hold the vector to its own length, with which it allows the same steps in each period of a cycle."""
        length = largest(curve[0] for curve in step.vector_curves)
        return step.choose_length(length.fma(VECTOR_ACCURACY.tolerance / ORBIT_ACCURACY.tolerance, SMALLEST_SCALE))

    def inspect_step(self, lane: TurnRecord[Table], step: FlowStepper) -> None:
        _end_at_turn(step, lane, list(map(step.curve, self._summands)))
        curves = map(step.curve, coordinates_of(self.model).of_state)
        widen_ranges(lane.lowest, lane.highest, [polynomial_value(curve, step.length) for curve in curves])

    def conclude(self, lane: TurnRecord[Table], step: Stepper) -> Sequence[Ending]:
        store_tangents(step.code, lane, step.vectors, may_vanish=self.model.is_map)
        endings: list[Ending] = []
        if self.model.is_map:
            point = step.system().evaluate(coordinates_of(self.model).of_state, lane.state)
            widen_ranges(lane.lowest, lane.highest, point)
            with step.code.builder.if_then((lane.logged.value >= 0).any()):
                _log_turn(lane, list(lane.tangents))
            lane.logged.set(lane.logged.value + 1)
        else:
            lane.quiet_steps.set((lane.is_at_turn.value > 0).where(0, lane.quiet_steps.value + 1))
            endings.append((lane.quiet_steps.value >= QUIET_STEPS, Signal.OUT_OF_STEPS))
        is_full = (lane.logged.value >= LOG_LENGTH) & ~(step.has_jumped | step.is_sliding)
        return conclude_orbit(lane, step, endings, is_full)


def _across_orbit(step: FlowStepper, lane: TurnRecord[Table]) -> list[Real]:
    """The lane's vector less its part along the orbit.

    That part has the exponent zero, so the rest shows the next one: it shrinks on a cycle, and is neutral on a torus.
    """
    vector = list(lane.tangents)
    if len(vector) == 1:
        return vector
    rates = step.velocity()
    velocity = [rates[index] for index in coordinates_of(step.model).read]
    weighted = list(map(Real.__mul__, velocity, lane.metric))
    squared_speed = inner(weighted, velocity)
    is_taken_out = (lane.is_autonomous.value > 0) & (squared_speed > 0)
    share = is_taken_out.where(-inner(weighted, vector) / squared_speed, 0)
    return list(map(share.fma, velocity, vector))


def _end_at_turn(step: FlowStepper, lane: TurnRecord[Table], summands: list[Sequence[Real]]) -> None:
    """End the step where a turn does, and note in the lane whether one does."""
    code = step.code
    h = step.length
    _, *orders = zip(*summands, strict=False)
    slope = [inner(lane.weights, terms) * k for k, terms in enumerate(orders, 1)]
    last_slope = polynomial_value(slope, h)
    was_rising = lane.is_rising.value > 0
    # At a switch, the slope can jump below zero between two steps.
    has_turned = was_rising & (slope[0] <= 0)
    turns = was_rising & ~has_turned & (last_slope <= 0)
    length = code.table_of(has_turned.where(0, h))
    with code.builder.if_then(turns.any()):
        root = step.rounded_to_time(falling_root(code, slope, h, turns.where(last_slope, 0), _LAST_MOVE))
        length.set((turns & (last_slope < 0)).where(root, length.value))
    lane.is_at_turn.set((has_turned | turns).where(1, 0))
    lane.is_rising.set((~has_turned & (last_slope > 0)).where(1, 0))
    step.end_at(length.value)


def _log_turn(lane: TurnRecord[Table], vector: list[Real]) -> None:
    """Write the state and the vector's length into the log. A lane that is at no turn writes over its next entry."""
    place = lane.logged.value
    for index, value in enumerate(lane.state):
        lane.logged_states.part(index * LOG_LENGTH, LOG_LENGTH).scatter(place, value)
    lane.logged_times.scatter(place, lane.time.value)
    lane.logged_squares.scatter(place, inner(map(Real.__mul__, vector, lane.metric), vector))
    lane.logged_doublings.scatter(place, lane.doublings.value)
