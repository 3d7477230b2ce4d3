"""The symbols that a rule writes along a computed orbit."""

from typing import NamedTuple

import numpy as np

from kneadflow.base.types import Flags, Floats, Symbols
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.excursions import WIGGLE
from kneadflow.models.conditions import Condition, compared_expressions
from kneadflow.models.model import Model
from kneadflow.orbits.saddles import observed

_NOISE = 1e-9  # A compared expression below this share of its largest value is taken for noise.
_SPIRAL_RADIUS = 1e-4  # A trial spiral has this share of the saddle's size.
_SPIRAL_ANGLES = np.linspace(0.1, 4 * np.pi, 50)
_HIDDEN = 1e-8  # A mode is hidden from an event whose function it changes by less than this share of its radius.


class Marks(NamedTuple):
    """The symbols along an orbit, with the state at each and its place, as a fractional index of the samples."""

    symbols: Symbols
    states: Floats
    places: Floats

    def without_wiggles(self, saddle: Equilibrium) -> "Marks":
        sizes = np.abs((self.states - saddle.state) @ saddle.eigenvectors(0)[0].real)
        counts = sizes >= WIGGLE * np.maximum.accumulate(sizes)
        return Marks(self.symbols[counts], self.states[counts], self.places[counts])


def marks_along(model: Model, parameters: Floats, states: Floats, settings: KneadingSettings) -> Marks:
    """Find the symbols between closely spaced states of an orbit."""
    written = np.zeros(len(states) - 1, np.int8)
    places = np.arange(len(written), dtype=float)
    # Of the triggers that share a crossing the first counts, so it must be the last to write.
    for trigger in reversed(settings.triggers(model)):
        expressions = (model.function_of(trigger.event), *compared_expressions(trigger.condition))
        values = observed(model, expressions, states, parameters)
        rising = values[:, 0] * trigger.direction
        steps = np.flatnonzero((rising[:-1] <= 0) & (rising[1:] > 0))
        shares = rising[steps] / (rising[steps] - rising[steps + 1])
        compared = values[steps, 1:] + shares[:, None] * (values[steps + 1, 1:] - values[steps, 1:])
        holds = _holds(trigger.condition, compared, _NOISE * np.abs(values[:, 1:]).max(0))
        written[steps[holds]] = trigger.symbol
        places[steps[holds]] = steps[holds] + shares[holds]
    steps = np.flatnonzero(written)
    shares = (places[steps] - steps)[:, None]
    return Marks(written[steps], states[steps] + shares * (states[steps + 1] - states[steps]), places[steps])


def _holds(condition: Condition, values: Floats, noise: Floats) -> Flags:
    """Test a condition on rows of values of its compared expressions.

    Close to an equilibrium the solver's error can fake a crossing, so a strict comparison must clear the `noise`.
    """
    expressions = compared_expressions(condition)
    holds = np.zeros(len(values), bool)
    for group in condition:
        all_hold = np.ones(len(values), bool)
        for comparison in group:
            column = expressions.index(comparison.expression)
            signed = values[:, column] * comparison.sign
            all_hold &= signed > noise[column] if comparison.strict else signed >= 0
        holds |= all_hold
    return holds


def writes_wiggles(saddle: Equilibrium, settings: KneadingSettings) -> bool:
    """Whether an orbit that falls into the saddle spirals, and so writes symbols without end."""
    if not saddle.is_focus:
        return False
    model = saddle.model
    radius = _SPIRAL_RADIUS * (np.abs(saddle.state).max() or 1)
    mode = saddle.eigenvectors(1)[1]
    spiral = saddle.state + radius * (np.exp(1j * _SPIRAL_ANGLES)[:, None] * mode).real
    events = tuple(model.function_of(trigger.event) for trigger in settings.triggers(model))
    # A symmetry may hide the mode from the events, whose signs would then be rounding noise.
    shows = np.abs(observed(model, events, spiral, saddle.parameters)).max() > _HIDDEN * radius
    return bool(shows and len(marks_along(model, saddle.parameters, spiral, settings).symbols))
