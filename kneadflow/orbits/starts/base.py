"""The base class and the registry of the kinds of start."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from kneadflow.base.errors import InputError
from kneadflow.base.registry import Kind, Registry
from kneadflow.base.types import Expression, Floats, Indices
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.settings.base import Key
from kneadflow.simd.code import Code, Table


class Start(Kind, ABC):
    """A way to put each point at the beginning of its orbit. Its `name` is also that of its one setting, `key`."""

    key: ClassVar[Key]
    # Unless the orbit starts at the saddle, the record's field `saddle` is just the place that distances count from.
    at_saddle: ClassVar[bool] = False

    def is_requested(self, settings: Any) -> bool:
        """Tell whether the settings ask for this start. By default they do if its key has a value."""
        return bool(getattr(settings, self.name) != self.key[1].default)

    def is_usual_for(self, model: Model) -> bool:
        """Tell whether the orbits of a model use this start if the settings ask for no start at all."""
        return False

    def check(self, model: Model, settings: Any) -> None:
        """Raise an InputError if this start's setting does not suit the model."""
        if not self.at_saddle and settings.separatrix != "right":
            raise InputError(f"{self.name} and separatrix each say where the orbit starts; give only one")

    @abstractmethod
    def expressions(self, model: Model, settings: Any) -> tuple[Expression, ...]:
        """The expressions, besides the equations, that decide where an orbit starts."""

    @abstractmethod
    def launch(self, records: OrbitRecord[Floats], model: Model, settings: Any, run: Callable[[Indices], None]) -> None:
        """Write what `emit` needs into records that already have their parameters, and `run` it on them."""

    @abstractmethod
    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        """Set `state`, `saddle` and `last_step`. Signal COMPLETE, or else the reason why the orbit cannot start."""


STARTS = Registry[Start]()
