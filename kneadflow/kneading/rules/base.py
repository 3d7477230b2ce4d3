"""What a symbol rule provides."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from kneadflow.base.registry import Kind, Registry
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.settings.base import Key


class Rule(Kind, ABC):
    """A symbol rule, which says which zero crossings write which symbol."""

    keys: ClassVar[dict[str, Key]] = {}  # These are the rule's own settings. They become keys of `kneading`, and flags.
    # These keys of the model file decide the rule's words, although they change no orbit.
    model_keys: ClassVar[tuple[str, ...]] = ()

    def check(self, settings: Any) -> None:
        """Raise an InputError if the rule's own settings are incomplete, whatever the model."""

    @abstractmethod
    def triggers(self, model: Model, settings: Any) -> tuple[Trigger, ...]:
        """Return the zero crossings that write the symbols of this model."""


RULES = Registry[Rule]()
