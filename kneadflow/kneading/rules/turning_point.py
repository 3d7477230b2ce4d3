"""The default rule, which needs nothing but the observable."""

from typing import Any

from kneadflow.kneading.rules.base import RULES, Rule
from kneadflow.models.events import Event, Trigger
from kneadflow.models.model import Model


@RULES.add
class TurningPoint(Rule):
    """The rule that writes + at each positive maximum of the observable, and − at each negative minimum."""

    name = "turning_point"
    summary = "at each local maximum of the observable's absolute value; it is the observable's sign there"

    def triggers(self, model: Model, settings: Any) -> tuple[Trigger, ...]:
        extremum = Event(model.observable, rate=True)
        return Trigger.on_side(extremum, -1, model.observable, +1), Trigger.on_side(extremum, +1, model.observable, -1)
