"""What is computed at each point, in the one form that calls, chunks and stores all use: named arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.errors import InputError
from kneadflow.base.settings import Settings
from kneadflow.base.status import Status, flag_attributes
from kneadflow.exponents.attractors import Attractor
from kneadflow.kneading.rules import triggers_for
from kneadflow.kneading.settings import KneadingSettings, LyapunovSettings
from kneadflow.models.model import Model
from kneadflow.taylor.precisions import check_precision
from kneadflow.words.packing import unpack

if TYPE_CHECKING:
    import xarray as xr

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Variable:
    dtype: str
    attributes: dict[str, Any]
    inner: dict[str, int] = field(default_factory=dict)  # dimensions besides the points'
    fill: float = 0


_STATUS = Variable("uint8", {"long_name": "why the orbit ended", **flag_attributes(Status)}, fill=Status.PENDING.value)


class Method(ABC):
    settings: Settings
    # Points at a time: few enough for the cache and for Ctrl-C, and enough to keep the lanes full.
    batch: ClassVar[int]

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
        for start in range(0, len(parameters), self.batch):
            batch = parameters[start : start + self.batch]
            for name, values in self.compute_batch(batch).items():
                arrays[name][start : start + self.batch] = values
            if report:
                report(len(batch))
        return arrays


@dataclass(frozen=True)
class KneadingMethod(Method):
    model: Model
    settings: KneadingSettings
    batch = 4096

    def __post_init__(self) -> None:
        triggers_for(self.model, self.settings)  # refuses a rule that does not fit the model
        check_precision(self.model, self.settings)

    @property
    def variables(self) -> dict[str, Variable]:
        packing = {"long_name": "symbols as bits: the first in the highest bit, 1 for +"}
        trusted = Variable("uint16", {"long_name": "leading symbols that are numerically reliable, as estimated"})
        return {
            "words": Variable("uint8", packing, {"byte": -(-self.settings.length // 8)}),
            "count": Variable("uint16", {"long_name": "symbols that exist; the rest are 0"}),
            **({"trusted": trusted} if self.settings.verifies else {}),
            "status": _STATUS,
        }

    def compute_batch(self, parameters: NDArray[np.float64]) -> Arrays:
        from kneadflow.kneading.trust import compute_words  # readers of a store need no numba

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


@dataclass(frozen=True)
class LyapunovMethod(Method):
    model: Model
    settings: LyapunovSettings
    batch = 256

    def __post_init__(self) -> None:
        if self.settings.count > len(self.model.variables):
            raise InputError(f"count: {self.model.name} has only {len(self.model.variables)} exponents; ask for fewer")

    @property
    def variables(self) -> dict[str, Variable]:
        inner = {"exponent": self.settings.count}
        return {
            "exponents": Variable("float64", {"long_name": "Lyapunov exponents, largest first"}, inner, np.nan),
            "uncertainty": Variable("float32", {"long_name": "estimated standard error of each"}, inner, np.nan),
            "attractor": Variable("uint8", {"long_name": "type of the attractor", **flag_attributes(Attractor)}),
            "status": _STATUS,
        }

    def compute_batch(self, parameters: NDArray[np.float64]) -> Arrays:
        from kneadflow.exponents.spectrum import compute_exponents

        return compute_exponents(self.model, parameters, self.settings)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return stored
