"""Symbol rules, each as the zero crossings that write a symbol."""

from dataclasses import dataclass

from kneadflow.models.expressions import Expression
from kneadflow.models.model import Model


@dataclass(frozen=True)
class Event:
    """The zeros of an expression, or those of its rate of change."""

    expression: Expression
    rate: bool = False


@dataclass(frozen=True)
class Trigger:
    """Write `symbol` where `event` crosses zero in `direction` (±1) while `guard` has the sign of `symbol`."""

    event: Event
    direction: int
    guard: Expression
    symbol: int


def turning_point(model: Model) -> tuple[Trigger, ...]:
    """The sign of the observable at each local maximum of its absolute value."""
    extremum = Event(model.observable, rate=True)
    return Trigger(extremum, -1, model.observable, +1), Trigger(extremum, +1, model.observable, -1)
