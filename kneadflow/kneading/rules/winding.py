"""One symbol for each revolution around a focus."""

from typing import Any, ClassVar

from pydantic import Field

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import Expression
from kneadflow.kneading.rules.base import RULES, Rule
from kneadflow.models.events import Event, Trigger
from kneadflow.models.model import Model
from kneadflow.settings.base import Key, Name


@RULES.add
class Winding(Rule):
    """The rule that writes a focus's symbol each time the orbit passes the far side of that focus."""

    name = "winding"
    summary = (
        "each time the orbit passes the far side of one of the model's `foci`, "
        "seen in the plane of the observable and `projection`"
    )
    keys: ClassVar[dict[str, Key]] = {
        "projection": (
            Name | None,
            Field(None, description="for the rule winding: the variable beside the observable; by default the last"),
        )
    }
    model_keys = ("foci",)

    def triggers(self, model: Model, settings: Any) -> tuple[Trigger, ...]:
        variable = settings.projection or model.variables[-1]
        if not model.foci:
            raise InputError(f"rule: winding needs the two equilibria to wind around; add `foci` to {model.name}")
        if variable not in model.variables:
            raise InputError(f"projection: {variable!r} is not a variable; {suggestion(variable, model.variables)}")
        index = model.variables.index(variable)
        triggers = []
        coupling: Expression = sum(model.field[index].diff(u) * model.observable.diff(u) for u in model.state_symbols)
        for focus, symbol in zip(model.foci, (+1, -1), strict=True):
            at_focus = dict(zip(model.state_symbols, focus, strict=True))
            # The flow's sense of rotation is the way in which the variable moves on the far side of the focus.
            sense = symbol * coupling.subs(at_focus)
            if sense == 0:
                raise InputError(f"projection: the observable does not drive {variable} at the foci; choose another")
            height = Event(sense * (model.state_symbols[index] - focus[index]))
            triggers.append(Trigger.on_side(height, +1, model.observable - model.observable.subs(at_focus), symbol))
        return tuple(triggers)
