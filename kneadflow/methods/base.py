"""What is computed at each point, in the one form that calls, chunks and stores all use: named arrays."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import Arrays, Floats
from kneadflow.models.model import Model
from kneadflow.models.powers import variants
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.process.progress import announced
from kneadflow.process.threads import for_each

if TYPE_CHECKING:
    import xarray as xr

# Integrator 1 could step over a steep feature, and did not follow a saddle that moves. Engines 1 and 2 were `uniform`.
ENGINE = 3
_BATCHES_A_WORKER = 2  # at least, since points differ in cost
_LEAST_BATCH = 64


@dataclass(frozen=True)
class Variable:
    dtype: str
    attributes: dict[str, Any]
    inner: dict[str, int] = field(default_factory=dict)  # dimensions besides the points'
    fill: float = 0


STATUS = Variable("uint8", {"long_name": "why the orbit ended", **flag_attributes(Status)}, fill=Status.PENDING.value)


class Method(ABC):
    model: Model
    settings: OrbitSettings
    # Points at a time: few enough for the cache and for Ctrl-C, and enough to keep the lanes full.
    batch: int

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The arrays that `compute` returns, with `status` last."""

    @property
    @abstractmethod
    def integrator(self) -> str:
        """Its orders and tolerances. A store records this text, and takes no chunk of a method with another."""

    @abstractmethod
    def compute_batch(self, model: Model, parameters: Floats) -> Arrays: ...

    @abstractmethod
    def present(self, stored: xr.Dataset) -> xr.Dataset:
        """The Dataset that users see. It is lazy if `stored` is."""

    @property
    def bytes_stored(self) -> int:
        """For each point."""
        return sum(np.dtype(each.dtype).itemsize * math.prod(each.inner.values()) for each in self.variables.values())

    @property
    def bytes_shown(self) -> int:
        """For each point, while `present` works."""
        return self.bytes_stored

    def unused(self, names: Sequence[str]) -> list[str]:
        """A warning for each of these parameters that cannot change a result."""
        model, settings = self.model, self.settings
        parts = [*model.field, *settings.expressions(model), *settings.start_of(model).expressions(model, settings)]
        used = set().union(*(sympy.S(part).free_symbols for part in parts))
        return [
            f"{name}: no equation of {model.name} uses it, so nothing changes along it; check the model"
            for name, symbol in zip(model.parameters, model.parameter_symbols, strict=True)
            if name in names and symbol not in used
        ]

    def at(self, point: dict[str, float]) -> Arrays:
        """The arrays at one point, which has a value for each parameter, in the model's order."""
        with announced(f"{self.model.name}: following the orbit"):
            arrays = self.compute(np.array([list(point.values())]))
        return {name: values[0, ...] for name, values in arrays.items()}

    def compute(self, parameters: Floats, report: Callable[[int], None] = lambda _: None, workers: int = 1) -> Arrays:
        """The arrays for parameter values of shape (point, parameter). `report` gets the size of each batch done."""
        arrays = {
            name: np.empty((len(parameters), *variable.inner.values()), variable.dtype)
            for name, variable in self.variables.items()
        }
        shares = 1 if workers == 1 else workers * _BATCHES_A_WORKER
        size = min(self.batch, max(-(-len(parameters) // shares), _LEAST_BATCH))

        def fill(start: int) -> int:
            batch = parameters[start : start + size]
            for model, rows in variants(self.model, batch):
                for name, values in self.compute_batch(model, batch[rows]).items():
                    arrays[name][start + rows] = values
            return len(batch)

        for_each(range(0, len(parameters), size), fill, report, workers)
        return arrays
