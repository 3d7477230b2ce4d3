"""Symbols on a Poincaré section of the user's choice."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from kneadflow.base.errors import InputError
from kneadflow.kneading.rules.base import RULES, Rule
from kneadflow.models.events import Event, Trigger
from kneadflow.models.model import Model
from kneadflow.models.settings import Formula
from kneadflow.settings.base import Key


@RULES.add
class Section(Rule):
    """The rule that writes the observable's sign wherever the orbit crosses a given section."""

    name = "section"
    summary = "where the expression `section` crosses zero in `direction`; it is the observable's sign there"
    keys: ClassVar[dict[str, Key]] = {
        "section": (Formula | None, Field(None, description="for the rule section: the expression that crosses zero")),
        "direction": (
            Literal["rising", "falling"],
            Field("rising", description="for the rule section: the way in which it crosses"),
        ),
    }

    def check(self, settings: Any) -> None:
        if settings.section is None:
            raise InputError("the rule section needs an expression; add one, as in `section: z - (r - 1)`")

    def triggers(self, model: Model, settings: Any) -> tuple[Trigger, ...]:
        expression = model.parse(settings.section, "section")
        direction = +1 if settings.direction == "rising" else -1
        if not expression.has(*model.state_symbols):
            last = model.variables[-1]
            raise InputError(f"section: never crosses zero; make it depend on a variable, such as {last}")
        return tuple(Trigger.on_side(Event(expression), direction, model.observable, symbol) for symbol in (+1, -1))
