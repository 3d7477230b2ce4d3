"""Events, the symbols that they write, and the resets that they cause."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.conditions import ALWAYS, Comparison, Condition, parse_condition
from kneadflow.models.settings import EventSettings

# Each kind of event says whether it is a zero of the rate of change, and in which direction zero is crossed.
_CROSSINGS = {"maximum": (True, -1), "minimum": (True, +1), "rising": (False, +1), "falling": (False, -1)}


@dataclass(frozen=True)
class Event:
    """The zeros of an expression, or those of its rate of change."""

    expression: Expression
    rate: bool = False


Crossing = tuple[Event, int]
ITERATE = Event(None)  # A map has only this event, which is each iterate.


@dataclass(frozen=True)
class Trigger:
    """A rule that acts where `event` crosses zero in `direction` (±1) while `condition` holds.

    If several triggers share a crossing, only the first whose condition holds writes its symbol. Likewise, only the
    first of those with a reset whose condition holds changes the state.
    """

    event: Event
    direction: int
    condition: Condition
    symbol: int  # It is 0 if the trigger only resets.
    reset: tuple[
        tuple[int, Expression], ...
    ] = ()  # These are the index and the new value of each variable that changes.

    @property
    def crossing(self) -> Crossing:
        return self.event, self.direction

    @classmethod
    def on_side(cls, event: Event, direction: int, guard: Expression, symbol: int) -> "Trigger":
        """A trigger whose condition is that `guard` has the sign of `symbol`."""
        return cls(event, direction, ((Comparison(guard, symbol),),), symbol)

    def rewritten(self, change: Callable[[Expression], Expression]) -> "Trigger":
        """This trigger of a flow, with a change applied to each of its expressions."""
        event = replace(self.event, expression=change(self.event.expression))
        condition = tuple(
            tuple(replace(each, expression=change(each.expression)) for each in group) for group in self.condition
        )
        reset = tuple((index, change(value)) for index, value in self.reset)
        return replace(self, event=event, condition=condition, reset=reset)


def parse_trigger(entry: EventSettings, key: str, parse: Callable[[str], Expression]) -> Trigger:
    """Parse all of an entry but its reset."""
    symbol = entry.symbol or 0
    place = f"{key}.where"
    try:
        condition = ALWAYS if entry.where is None else parse_condition(entry.where, parse)
        if entry.crossing is None:
            return Trigger(ITERATE, 0, condition, symbol)
        place = f"{key}.{entry.crossing}"
        rate, direction = _CROSSINGS[entry.crossing]
        return Trigger(Event(parse(getattr(entry, entry.crossing)), rate), direction, condition, symbol)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
