"""The base class and the registry of the kinds of start."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from kneadflow.base.errors import InputError
from kneadflow.base.registry import Kind, Registry
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord
from kneadflow.settings.base import Key
from kneadflow.simd.code import Code, Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine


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
    def launch(self, records: OrbitRecord[Any], queue: Queue | None, model: Model, settings: Any, own: Routine) -> None:
        """Write what `emit` needs into the records in `queue`, which have their parameters, and run its `own` routine.

        The records may lie on a GPU.
        """

    @abstractmethod
    def emit(self, model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
        """Set `state`, `saddle` and `last_step`. Signal COMPLETE, or else the reason why the orbit cannot start."""


STARTS = Registry[Start]()
