"""What is computed at each point, in the one form that calls, chunks and stores all use: named arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.models.model import Model
from kneadflow.settings import KneadingSettings
from kneadflow.status import Status, flag_attributes
from kneadflow.symbolic.words import unpack
from kneadflow.validation import Settings

if TYPE_CHECKING:
    import xarray as xr

Arrays = dict[str, NDArray[Any]]

# Points at a time: few enough for the cache and for Ctrl-C, and enough to keep the lanes full.
BATCH = 4096


@dataclass(frozen=True)
class Variable:
    dtype: str
    attributes: dict[str, Any]
    inner: dict[str, int] = field(default_factory=dict)  # dimensions besides the points'
    fill: float = 0


_STATUS = Variable("uint8", {"long_name": "why the orbit ended", **flag_attributes(Status)}, fill=Status.PENDING.value)


class Method(ABC):
    settings: Settings

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The arrays that `compute` returns, with `status` last."""

    @abstractmethod
    def compute_batch(self, parameters: NDArray[np.float64]) -> Arrays: ...

    @abstractmethod
    def present(self, stored: xr.Dataset) -> xr.Dataset:
        """The Dataset that users see. It is lazy if `stored` is."""

    def compute(self, parameters: NDArray[np.float64], report: Callable[[int], None] | None = None) -> Arrays:
        """The arrays for parameter values of shape (point, parameter). `report` gets the size of each batch done."""
        arrays = {
            name: np.empty((len(parameters), *variable.inner.values()), variable.dtype)
            for name, variable in self.variables.items()
        }
        for start in range(0, len(parameters), BATCH):
            batch = parameters[start : start + BATCH]
            for name, values in self.compute_batch(batch).items():
                arrays[name][start : start + BATCH] = values
            if report:
                report(len(batch))
        return arrays


@dataclass(frozen=True)
class KneadingMethod(Method):
    model: Model
    settings: KneadingSettings

    @property
    def variables(self) -> dict[str, Variable]:
        packing = {"long_name": "symbols as bits: the first in the highest bit, 1 for +"}
        return {
            "words": Variable("uint8", packing, {"byte": -(-self.settings.length // 8)}),
            "count": Variable("uint16", {"long_name": "symbols that exist; the rest are 0"}),
            "status": _STATUS,
        }

    def compute_batch(self, parameters: NDArray[np.float64]) -> Arrays:
        from kneadflow.integrate.separatrix import compute_words  # readers of a store need no numba

        return compute_words(self.model, parameters, self.settings)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        import xarray as xr  # workers need no xarray

        length = self.settings.length
        symbols = xr.apply_ufunc(
            unpack,
            stored["words"],
            stored["count"],
            kwargs={"length": length},
            input_core_dims=[["byte"], []],
            output_core_dims=[["symbol"]],
            dask="parallelized",
            output_dtypes=[np.int8],
            dask_gufunc_kwargs={"output_sizes": {"symbol": length}},
            keep_attrs=False,
        )
        symbols.attrs["long_name"] = "kneading symbols: +1, -1, and 0 once the word is cut short"
        return stored.drop_vars(["words", "count"]).assign(symbols=symbols).assign_coords(symbol=np.arange(length))
