"""Events, and the symbols that they write."""

from dataclasses import dataclass

from kneadflow.base.types import Expression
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
