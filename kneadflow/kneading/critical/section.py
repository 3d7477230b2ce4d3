"""The section on which a return map is taken: the minima or the maxima of an expression."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.conditions import ALWAYS, Comparison
from kneadflow.models.events import ITERATE, Event, Trigger
from kneadflow.models.model import Model
from kneadflow.models.settings import Formula
from kneadflow.models.symbols import TIME
from kneadflow.settings.base import from_assignments


def _check_one(given: dict[str, str]) -> dict[str, str]:
    if len(given) != 1:
        raise InputError("must give either `minimum` or `maximum`, as in `minimum: y`")
    return given


Extremes = Annotated[
    dict[Literal["minimum", "maximum"], Formula], AfterValidator(_check_one), BeforeValidator(from_assignments)
]


@dataclass(frozen=True)
class ReturnSection:
    """The extremes of an expression along a flow, or the extreme of a one-dimensional map.

    The expression's value on the section is called its *height*. Going outwards, it changes with the sign `way`.
    """

    expression: Expression
    way: int  # This is +1 for maxima, and −1 for minima.

    @classmethod
    def of(cls, model: Model, extremes: Extremes) -> "ReturnSection":
        ((kind, text),) = extremes.items()
        expression = model.parse(text, f"critical.{kind}")
        if model.resets:
            raise InputError("critical: the search for a fold cannot pass resets; give a `start`, and events")
        if model.is_forced or expression.has(TIME):
            raise InputError("critical: a return map must not depend on the time; give a `start` instead")
        if model.is_map and [expression] != list(model.state_symbols):
            raise InputError(
                f"critical: a map needs just one variable, and that as its `{kind}`; correct it, or give a `start`"
            )
        if not model.is_map and len(model.variables) < 3:
            raise InputError("critical: the return map of a flow can fold only with three variables; give a `start`")
        if not expression.has(*model.state_symbols):
            raise InputError(f"critical.{kind}: must depend on a variable, such as {model.variables[0]}")
        return cls(expression, 1 if kind == "maximum" else -1)

    def triggers(self, model: Model) -> tuple[Trigger, ...]:
        """The triggers of the two symbols. In a flow they share one event, and a tangent chooses between them."""
        if model.is_map:
            rises = ((Comparison(model.jacobian[0], 1, strict=False),),)
            return Trigger(ITERATE, 0, rises, 1), Trigger(ITERATE, 0, ALWAYS, -1)
        return tuple(Trigger(Event(self.expression, rate=True), -self.way, ALWAYS, symbol) for symbol in (1, -1))
