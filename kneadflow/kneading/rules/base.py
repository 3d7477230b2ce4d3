"""What a symbol rule provides."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from kneadflow.base.registry import Kind, Registry
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.settings.base import Key


class Rule(Kind, ABC):
    """Says which zero crossings write which symbol."""

    keys: ClassVar[dict[str, Key]] = {}  # settings of its own, which become keys of `kneading` and flags
    model_keys: ClassVar[tuple[str, ...]] = ()  # of the model file, that decide its words but no orbit

    def check(self, settings: Any) -> None:
        """Raise an InputError if its own settings are not enough for any model."""

    @abstractmethod
    def triggers(self, model: Model, settings: Any) -> tuple[Trigger, ...]: ...


RULES = Registry[Rule]()
