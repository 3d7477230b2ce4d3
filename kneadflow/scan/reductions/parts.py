"""Reduced values as plain arrays, each of which is stored and kept by itself."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kneadflow.base.attributes import mapping_attribute
from kneadflow.methods.base import Variable
from kneadflow.scan.kinds import ALL_REDUCTIONS
from kneadflow.words.labelled import point_dimensions

_KEY_DIGITS = 12


@dataclass(frozen=True)
class Part:
    """One variable of some reduced values, at one q if it is a series. The dimensions of the points come first.

    `show` names the reduction that computes it, and is None for a variable of the scan itself. `key` is a hash of all
    that decides its values, and is shared by the parts that are computed together.
    """

    name: str
    q: float | None
    show: str | None
    key: str
    variable: Variable = field(compare=False)

    @property
    def folder(self) -> str:
        return f"{self.name}.{self.key}"


PartValues = dict[Part, NDArray[Any]]


class Parts:
    """Splits Datasets into their parts, and joins them again. All are like the `sample`, but for their points."""

    def __init__(self, sample: xr.Dataset) -> None:
        self._sample = sample
        self.dimensions = point_dimensions(sample)
        self.all = [part for name in sample.variables for part in self._parts_of(str(name))]

    def _parts_of(self, name: str) -> Iterator[Part]:
        values = self._sample.variables[name]
        if name in self.dimensions or not set(self.dimensions) <= set(values.dims):
            return
        made = mapping_attribute(values.attrs, "reduction")
        reduction = next((each for each in ALL_REDUCTIONS if each.name == made.get("show")), None)
        is_series = bool(reduction and reduction.takes_q and "q" in values.dims)
        outer = [*self.dimensions, "q"] if is_series else self.dimensions
        inner = {str(dimension): size for dimension, size in values.sizes.items() if dimension not in outer}
        variable = Variable(values.dtype.name, {}, inner)
        scan = [str(self._sample.attrs.get(attribute)) for attribute in ("fingerprint", "engine")]
        for q in self._sample["q"].values.tolist() if is_series else [None]:
            causes = json.dumps([scan, made, reduction and reduction.revision, q], sort_keys=True)
            key = hashlib.sha256(causes.encode()).hexdigest()[:_KEY_DIGITS]
            yield Part(name, q, made.get("show"), key, variable)

    def split(self, values: xr.Dataset, parts: list[Part]) -> PartValues:
        arrays = {}
        for part in parts:
            variable = values.variables[part.name]
            if part.q is not None:
                variable = variable.isel(q=values["q"].values.tolist().index(part.q))
            arrays[part] = variable.transpose(*self.dimensions, *part.variable.inner).values
        return arrays

    def joined(self, arrays: PartValues, axes: Mapping[str, NDArray[Any]]) -> xr.Dataset:
        """Make a Dataset of some parts, which may be lazy. `axes` has the values along each dimension of the points."""
        sample = self._sample
        variables = {}
        for name, series in groupby(arrays, lambda part: part.name):
            first, *others = parts = list(series)
            dimensions = [*self.dimensions, *first.variable.inner]
            values = arrays[first]
            if first.q is not None:
                dimensions.insert(0, "q")
                values = np.stack([arrays[part] for part in parts]) if others else values[None]
            variables[name] = xr.Variable(dimensions, values, sample[name].attrs).transpose(*sample[name].dims)
        coordinates = {name: (name, values, sample[name].attrs) for name, values in axes.items()}
        joined = sample.drop_dims(self.dimensions).assign_coords(coordinates).assign(variables)
        return joined.set_coords([name for name in variables if name in sample.coords])
