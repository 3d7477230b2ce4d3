"""Symbol rules, each as the zero crossings that write a symbol."""

from dataclasses import dataclass
from functools import lru_cache

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.expressions import Expression
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model


@dataclass(frozen=True)
class Event:
    """The zeros of an expression, or those of its rate of change."""

    expression: Expression
    rate: bool = False

    def function(self, model: Model) -> Expression:
        """The expression that is zero at the event."""
        return model.rate_of(self.expression) if self.rate else self.expression


@dataclass(frozen=True)
class Trigger:
    """Write `symbol` where `event` crosses zero in `direction` (±1) while `guard` has the sign of `symbol`."""

    event: Event
    direction: int
    guard: Expression
    symbol: int


@lru_cache(maxsize=64)
def triggers_for(model: Model, settings: KneadingSettings) -> tuple[Trigger, ...]:
    if settings.section is not None:
        return _section(model, settings.section, +1 if settings.direction == "rising" else -1)
    if settings.rule == "winding":
        return _winding(model, settings.projection or model.variables[-1])
    return _turning_point(model)


def _turning_point(model: Model) -> tuple[Trigger, ...]:
    """The sign of the observable at each local maximum of its absolute value."""
    extremum = Event(model.observable, rate=True)
    return Trigger(extremum, -1, model.observable, +1), Trigger(extremum, +1, model.observable, -1)


def _section(model: Model, text: str, direction: int) -> tuple[Trigger, ...]:
    """The sign of the observable where an expression crosses zero."""
    expression = model.parse(text, "section")
    if not expression.has(*model.state_symbols):
        raise InputError(f"section: never crosses zero; make it depend on a variable, such as {model.variables[-1]}")
    return tuple(Trigger(Event(expression), direction, model.observable, symbol) for symbol in (+1, -1))


def _winding(model: Model, variable: str) -> tuple[Trigger, ...]:
    """One symbol a revolution around a focus in the plane (observable, variable), as it passes the focus's far side."""
    if not model.foci:
        raise InputError(f"rule: winding needs the two equilibria to wind around; add `foci` to the model {model.name}")
    if variable not in model.variables:
        raise InputError(f"projection: {variable!r} is not a variable; {suggestion(variable, model.variables)}")
    index, triggers = model.variables.index(variable), []
    coupling: Expression = sum(model.field[index].diff(u) * model.observable.diff(u) for u in model.state_symbols)
    for focus, symbol in zip(model.foci, (+1, -1), strict=True):
        at_focus = dict(zip(model.state_symbols, focus, strict=True))
        # The flow's own sense of rotation: the way the variable moves on the far side of the focus.
        sense = symbol * coupling.subs(at_focus)
        if sense == 0:
            raise InputError(f"projection: the observable does not drive {variable} at the foci; choose another")
        height = Event(sense * (model.state_symbols[index] - focus[index]))
        triggers.append(Trigger(height, +1, model.observable - model.observable.subs(at_focus), symbol))
    return tuple(triggers)
