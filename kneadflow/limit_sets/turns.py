"""The inner loop: steps of an orbit and one tangent vector, with a log of both at each turn.

A *turn* of a flow ends at a maximum of a weighted sum of coordinates, and a turn of a map is an iterate. So turns are
counted in any units, and whether or not the observable has peaks. A step ends exactly with a turn, which makes the
steps of a cycle the same in each period, and lets it close far more nearly than the tolerance alone would.
"""

from collections.abc import Sequence
from typing import Any

import sympy

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.exponents.tangents import VectorRecord, store_tangents
from kneadflow.models.model import TIME, Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.endings import distance_from_saddle, signal_ending
from kneadflow.orbits.stepping import Stepper, switches_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import evaluate
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root
from kneadflow.taylor.steps import SMALLEST_SCALE

# Changing either accuracy takes a new `ENGINE`.
ORBIT_ACCURACY = Accuracy(16, 1e-8)
VECTOR_ACCURACY = Accuracy(12, 1e-5)
LOG_LENGTH = 32  # A record's log holds this many turns.
QUIET = -3  # This is the signal of an orbit that has taken `QUIET_STEPS` steps in a row with no turn.
QUIET_STEPS = 512
_LAST_MOVE = 1e-5  # Newton's method squares its error, so a move of this share of a step finds a turn well enough.


class TurnRecord(VectorRecord[Value]):
    """An orbit whose turns are logged. Arrays by coordinate follow `PeriodicCoordinates.of_state`."""

    weights = Array("The weight of each coordinate, and then of each forcing, in the sum whose maxima end the turns.")
    metric = Array("The weight of each component in the squared length of the vector.")
    is_autonomous = Scalar("Whether the vector is kept across the orbit (1), as it is in a flow with no forcing.")
    live_forcings = Array("Whether each forcing acts at these parameters (1).")
    is_rising = Scalar("Whether the weighted sum was rising at the end of the last step (1).")
    is_at_turn = Scalar("Whether the last step ended a turn, which is still to be logged (1).")
    quiet_steps = Scalar("The number of steps since the last turn, or since the orbit last signalled QUIET.")
    lowest = Array("The least value of each coordinate in this stretch of the orbit.")
    highest = Array("The greatest value of each coordinate in this stretch of the orbit.")
    extent = Array("The greatest magnitude of each coordinate so far.")
    scale = Array("The length against which each coordinate is measured, which is about its range.")
    logged = Scalar("The number of turns in the log. It starts below zero if some turns are to be left out.")
    logged_states = Array("The values of each variable at the turns, one variable after another.")
    logged_times = Array("The time of each turn.")
    logged_squares = Array("The vector's squared length at each turn.")
    logged_doublings = Array("The field `doublings` at each turn.")


def turn_sizes(model: Model) -> dict[str, int]:
    """Return the sizes of the arrays that a `TurnRecord` adds to an `OrbitRecord`."""
    coordinates = coordinates_of(model)
    return {
        "switch_settings": len(switches_of(model, _summands(model))),
        "last_rates": len(model.variables),
        "doublings": 1,
        "weights": len(_summands(model)),
        "live_forcings": len(coordinates.forcings),
        "logged_states": len(model.variables) * LOG_LENGTH,
        **dict.fromkeys(("tangents", "metric"), len(coordinates.read)),
        **dict.fromkeys(("lowest", "highest", "extent", "scale"), len(coordinates.of_state)),
        **dict.fromkeys(("logged_times", "logged_squares", "logged_doublings"), LOG_LENGTH),
    }


def emit_turns(model: Model, code: Code, lane: TurnRecord[Table]) -> None:
    """Emit the loop that follows an orbit until a lane's log is full, or the orbit ends or is quiet."""
    read = coordinates_of(model).read
    symbols = sympy.symbols(f"v:{len(read)}")
    # A variable that no equation reads would only add an exponent of zero.
    components = dict(zip(read, symbols, strict=True))
    rates = model.variation([components.get(index, 0) for index in range(len(model.variables))])
    variations = {symbol: rates[index] for index, symbol in components.items()}
    if model.is_map:
        code.advance(lambda: _iterate(model, variations, code, lane))
        return
    derived = [each for each in _summands(model) if each not in model.state_symbols]
    stepper = Stepper(
        code,
        model,
        lane,
        ORBIT_ACCURACY.order,
        companions=variations,
        vector_order=VECTOR_ACCURACY.order,
        watched=derived,
    )
    code.advance(lambda: _step(stepper, symbols, derived, lane))


def _summands(model: Model) -> tuple[Expression, ...]:
    """The terms of the weighted sum. That of a forcing peaks whenever its phase is as it was at the start."""
    coordinates = coordinates_of(model)
    return (*coordinates.of_state, *(sympy.cos(phase - phase.subs(TIME, 0)) for phase in coordinates.forcings))


def _step(stepper: Stepper, symbols: list[Expression], derived: list[Expression], lane: TurnRecord[Table]) -> Any:
    code = stepper.code
    model = stepper.model
    vector = _across_orbit(stepper, lane)
    with code.builder.if_then((lane.is_at_turn.value > 0).any()):
        _log_turn(lane, vector)
    lane.logged.set(lane.logged.value + lane.is_at_turn.value)
    curves, tangents = stepper.expand(dict(zip(symbols, vector, strict=True)))
    jumped = stepper.has_jumped(lane, [curve[1] for curve in curves])
    polynomials = dict(zip(model.state_symbols, curves, strict=True))
    polynomials |= {each: stepper.polynomial(each) for each in derived}
    # Held to its own length, the vector allows the same steps in each period of a cycle.
    looser = largest(vector).fma(VECTOR_ACCURACY.tolerance / ORBIT_ACCURACY.tolerance, SMALLEST_SCALE)
    longest = stepper.longest(
        list(polynomials.values()), [(each, looser) for each in tangents], ORBIT_ACCURACY.tolerance
    )
    wanted = stepper.rounded_to_time(stepper.up_to_switch(longest))
    h = _up_to_turn(stepper, lane, [polynomials[each] for each in _summands(model)], wanted)

    ends = {expression: polynomial_value(curve, h) for expression, curve in polynomials.items()}
    lane.state.assign(ends[symbol] for symbol in model.state_symbols)
    lane.time.set(lane.time.value + h)
    _widen_ranges(lane, [ends[each] for each in coordinates_of(model).of_state])
    read = coordinates_of(model).read
    components = {index: polynomial_value(curve, h) for index, curve in zip(read, tangents, strict=True)}
    whole_vector = [components.get(index, code.real(0)) for index in range(len(curves))]
    sliding, (whole_vector,) = stepper.cross(wanted, h >= wanted, [whole_vector])
    store_tangents(code, lane, [[whole_vector[index] for index in read]])

    lane.quiet_steps.set((lane.is_at_turn.value > 0).where(0, lane.quiet_steps.value + 1))
    endings = [(lane.quiet_steps.value >= QUIET_STEPS, QUIET), (jumped, Status.SINGULAR), (sliding, Status.SLIDING)]
    is_full = (lane.logged.value >= LOG_LENGTH) & ~(jumped | sliding)
    speed = largest(curve[1] for curve in curves)
    return signal_ending(lane, bool(stepper.tape.hazards), distance_from_saddle(lane), speed, endings, is_full).any()


def _across_orbit(stepper: Stepper, lane: TurnRecord[Table]) -> list[Real]:
    """The lane's vector less its part along the orbit.

    That part has the exponent zero, so the rest shows the next one: it shrinks on a cycle, and is neutral on a torus.
    """
    vector = list(lane.tangents)
    if len(vector) == 1:
        return vector
    rates = stepper.velocity()
    velocity = [rates[index] for index in coordinates_of(stepper.model).read]
    weighted = list(map(Real.__mul__, velocity, lane.metric))
    squared_speed = inner(weighted, velocity)
    is_taken_out = (lane.is_autonomous.value > 0) & (squared_speed > 0)
    share = is_taken_out.where(-inner(weighted, vector) / squared_speed, 0)
    return list(map(share.fma, velocity, vector))


def _up_to_turn(stepper: Stepper, lane: TurnRecord[Table], summands: list[Sequence[Real]], h: Real) -> Real:
    """Return the length `h`, or less if a turn ends first, and note in the lane whether one does."""
    code = stepper.code
    _, *orders = zip(*summands, strict=False)
    slope = [inner(lane.weights, terms) * k for k, terms in enumerate(orders, 1)]
    last_slope = polynomial_value(slope, h)
    was_rising = lane.is_rising.value > 0
    # At a switch, the slope can jump below zero between two steps.
    has_turned = was_rising & (slope[0] <= 0)
    turns = was_rising & ~has_turned & (last_slope <= 0)
    length = code.table_of(has_turned.where(0, h))
    with code.builder.if_then(turns.any()):
        root = stepper.rounded_to_time(falling_root(code, slope, h, turns.where(last_slope, 0), _LAST_MOVE))
        length.set((turns & (last_slope < 0)).where(root, length.value))
    lane.is_at_turn.set((has_turned | turns).where(1, 0))
    lane.is_rising.set((~has_turned & (last_slope > 0)).where(1, 0))
    return length.value


def _iterate(model: Model, variations: dict[Expression, Expression], code: Code, lane: TurnRecord[Table]) -> Any:
    size = len(model.variables)
    bindings = {**System(code, model, lane.parameters, time=lane.time.value).bind(lane.state)}
    bindings |= dict(zip(variations, lane.tangents, strict=True))
    images = evaluate(code, [*model.field, *variations.values()], bindings)
    lane.state.assign(images[:size])
    lane.time.set(lane.time.value + 1)
    store_tangents(code, lane, [images[size:]], may_vanish=True)
    _widen_ranges(lane, System(code, model, lane.parameters).evaluate(coordinates_of(model).of_state, lane.state))
    with code.builder.if_then((lane.logged.value >= 0).any()):
        _log_turn(lane, list(lane.tangents))
    lane.logged.set(lane.logged.value + 1)
    is_full = lane.logged.value >= LOG_LENGTH
    return signal_ending(lane, True, distance_from_saddle(lane), code.real(1), [], is_full).any()


def _widen_ranges(lane: TurnRecord[Table], point: list[Real]) -> None:
    lane.lowest.assign(map(Real.minimum, point, lane.lowest))
    lane.highest.assign(map(Real.maximum, point, lane.highest))


def _log_turn(lane: TurnRecord[Table], vector: list[Real]) -> None:
    """Write the state and the vector's length into the log. A lane that is at no turn writes over its next entry."""
    place = lane.logged.value
    for index, value in enumerate(lane.state):
        lane.logged_states.part(index * LOG_LENGTH, LOG_LENGTH).scatter(place, value)
    lane.logged_times.scatter(place, lane.time.value)
    lane.logged_squares.scatter(place, inner(map(Real.__mul__, vector, lane.metric), vector))
    lane.logged_doublings.scatter(place, lane.doublings.value)
