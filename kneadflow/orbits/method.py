"""What is computed at each point, in the one form that calls, chunks and stores all use: named arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import Arrays, Floats
from kneadflow.models.model import Model
from kneadflow.models.powers import variants
from kneadflow.orbits.settings import OrbitSettings

if TYPE_CHECKING:
    import xarray as xr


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

    @abstractmethod
    def compute_batch(self, model: Model, parameters: Floats) -> Arrays: ...

    @abstractmethod
    def present(self, stored: xr.Dataset) -> xr.Dataset:
        """The Dataset that users see. It is lazy if `stored` is."""

    def compute(self, parameters: Floats, report: Callable[[int], None] | None = None) -> Arrays:
        """The arrays for parameter values of shape (point, parameter). `report` gets the size of each batch done."""
        arrays = {
            name: np.empty((len(parameters), *variable.inner.values()), variable.dtype)
            for name, variable in self.variables.items()
        }
        for start in range(0, len(parameters), self.batch):
            batch = parameters[start : start + self.batch]
            for model, rows in variants(self.model, batch):
                for name, values in self.compute_batch(model, batch[rows]).items():
                    arrays[name][start + rows] = values
            if report:
                report(len(batch))
        return arrays
