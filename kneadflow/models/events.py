"""Events, and the symbols that they write."""

from collections.abc import Callable
from dataclasses import dataclass

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.conditions import ALWAYS, Comparison, Condition, parse_condition
from kneadflow.models.settings import EventSettings

_CROSSINGS = {"maximum": (True, -1), "minimum": (True, +1), "rising": (False, +1), "falling": (False, -1)}


@dataclass(frozen=True)
class Event:
    """The zeros of an expression, or those of its rate of change."""

    expression: Expression
    rate: bool = False


ITERATE = Event(None)  # the one event of a map


@dataclass(frozen=True)
class Trigger:
    """Write `symbol` where `event` crosses zero in `direction` (±1) while `condition` holds.

    Of the triggers for one crossing, the first that holds writes.
    """

    event: Event
    direction: int
    condition: Condition
    symbol: int

    @classmethod
    def on_side(cls, event: Event, direction: int, guard: Expression, symbol: int) -> "Trigger":
        """On the condition that `guard` has the sign of `symbol`."""
        return cls(event, direction, ((Comparison(guard, symbol),),), symbol)


def parse_trigger(entry: EventSettings, key: str, parse: Callable[[str], Expression]) -> Trigger:
    place = f"{key}.where"
    try:
        condition = ALWAYS if entry.where is None else parse_condition(entry.where, parse)
        if entry.crossing is None:
            return Trigger(ITERATE, 0, condition, entry.symbol)
        place = f"{key}.{entry.crossing}"
        rate, direction = _CROSSINGS[entry.crossing]
        return Trigger(Event(parse(getattr(entry, entry.crossing)), rate), direction, condition, entry.symbol)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
