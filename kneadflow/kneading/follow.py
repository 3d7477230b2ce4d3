"""The hot loop: Taylor steps along the separatrix, writing a bit for each symbol."""

import math
from collections.abc import Sequence
from typing import Any

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.endings import distance_from_saddle, signal_ending
from kneadflow.orbits.starts import Start
from kneadflow.orbits.stepping import choose_step
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, largest, total_size
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Real
from kneadflow.taylor.events import Trigger
from kneadflow.taylor.expansion import expand_flow
from kneadflow.taylor.polynomials import polynomial_slope, polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import Polynomials, find_symbol, watched_expressions
from kneadflow.taylor.steps import own_scale, step_size
from kneadflow.taylor.tape import Tape

# Two roots within this share of a step are a tangency as far as float64 can tell.
_SHORTEST_SHARE = 2.0**-26
_DEFECT_SLACK = 1e3  # a sound step's defect is some tens of times its last term
_DEFECT_SAMPLES = 4
_BIAS = 2  # tolerances
_GOLDEN_ANGLE = 2.39996  # gives no two variables the same bias, which would only change the pace
_VANISHED = 1e-100  # an observable this small has died out


def follow_fields(triggers: Sequence[Trigger]) -> dict[str, int]:
    scalars = (
        "word",  # the latest 64 symbols as bits, newest lowest, 1 for +
        "wanted",  # symbols until the next pause
        "step_share",  # of the accurate step, cut while a step's roots are in doubt
        "quiet_steps",  # since the last symbol
        "max_time",
        "max_steps",
    )
    return {**dict.fromkeys(scalars, 1), "event_ends": len({trigger.event for trigger in triggers})}


def emit_follow(
    model: Model, start: Start, triggers: Sequence[Trigger], accuracy: Accuracy, code: Code, lane: Fields
) -> None:
    system = System(code, model, lane["parameters"], lane["saddle"])
    watched = watched_expressions(triggers)
    tape = Tape([*model.field, *watched, model.observable], model.state_symbols)
    # A nonlinear function of the state may have a shorter radius of convergence than the state itself.
    nonlinear = [each for each in watched if any(each.diff(u).has(*model.state_symbols) for u in model.state_symbols)]

    # An orbit that is exactly homoclinic misses the saddle by about the square root of the rounding error.
    return_distance = 7 * code.epsilon**0.5 if start.at_saddle else 0

    def step() -> Any:
        expansion = expand_flow(code, tape, system.bind(lane["state"]), accuracy.order)
        curves = [expansion.polynomial(position, accuracy.order) for position in tape.variables]
        polynomials = {each: expansion.polynomial(tape.position(each), accuracy.order - 1) for each in watched}
        controlled = curves + [polynomials[expression] for expression in nonlinear]
        last_step, share, started = (lane[name].value.lead for name in ("last_step", "step_share", "time"))
        scaled = [(each, own_scale(each, last_step)) for each in controlled]
        longest = choose_step(expansion, accuracy.order, step_size(scaled, accuracy.tolerance), lane)

        remaining = lane["max_time"].value.lead - started
        h = (longest * share).minimum(remaining)
        found = find_symbol(triggers, polynomials, list(lane["event_ends"]), h, may_start_on_root=not start.at_saddle)
        doubtful = found.doubtful
        if accuracy.wary and tape.hazards:
            allowed = largest(scale for _, scale in scaled) * (accuracy.tolerance * _DEFECT_SLACK)
            doubtful = doubtful | ~(_defect(system, curves, polynomials, h) <= allowed)
        taken = ~(doubtful & (share > _SHORTEST_SHARE))
        ends = [polynomial_value(curve, h) for curve in curves]
        if accuracy.wary and tape.hazards:
            ends = _biased(ends, curves, accuracy.tolerance)
        state = [taken.where(end, curve[0]) for end, curve in zip(ends, curves, strict=True)]
        symbol, h = taken.where(found.symbol, 0), taken.where(h, 0)
        lane["state"].assign(state)
        lane["event_ends"].assign(map(taken.where, found.ends, lane["event_ends"]))
        lane["step_share"].set(taken.where((share * 4).minimum(1), share * 0.5))
        lane["time"].set(started + h)

        wrote, word = abs(symbol) > 0, lane["word"].value
        lane["word"].set(wrote.where((word.bits() * 2 + (symbol > 0).bits()).reinterpret(), word))
        lane["wanted"].set(lane["wanted"].value - abs(symbol))
        lane["quiet_steps"].set(wrote.where(0, lane["quiet_steps"].value + 1))

        distance = distance_from_saddle(lane)
        vanished = largest(expansion.polynomial(tape.outputs[-1], 1)) < _VANISHED
        if not start.at_saddle:  # the observable may be flat at first
            vanished = vanished & (started > 0)
        endings = [
            ((lane["quiet_steps"].value >= lane["max_steps"].value) | (h >= remaining), Status.TIME_LIMIT),
            ((distance < lane["reach"].value * return_distance) | vanished, Status.RETURNED),
        ]
        speed = largest(curve[1] for curve in curves)
        return signal_ending(lane, tape, distance, speed, endings, lane["wanted"].value <= 0).any()

    code.repeat(step)


def _biased(ends: Sequence[Real], curves: Sequence[Sequence[Real]], tolerance: float) -> list[Real]:
    """Steps that functions keep short are more accurate than asked. A run that checks another must still err first."""
    biases = [_BIAS * tolerance * math.cos(_GOLDEN_ANGLE * index) for index in range(len(ends))]
    return [(end - curve[0]).fma(bias, end) for end, curve, bias in zip(ends, curves, biases, strict=True)]


def _defect(system: System, curves: Sequence[Sequence[Real]], watched: Polynomials, h: Real) -> Real:
    """How far a step's polynomials fail the equations, where those are evaluated anew along it."""
    code = system.code
    worst = code.holding(code.real(0))
    with code.loop(1, _DEFECT_SAMPLES + 1) as index:
        time = h * code.real(index) * (1 / _DEFECT_SAMPLES)
        values = system.evaluate([*system.model.field, *watched], [polynomial_value(curve, time) for curve in curves])
        rates = zip(values, curves, strict=False)
        misses = [(rate - polynomial_slope(curve, time)) * h for rate, curve in rates]
        others = zip(values[len(curves) :], watched.values(), strict=True)
        misses += [value - polynomial_value(polynomial, time) for value, polynomial in others]
        worst.set(worst.value.lead + total_size(misses))
    return worst.value.lead
