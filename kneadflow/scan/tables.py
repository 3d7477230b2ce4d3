"""Results as a flat table, with a row for each point."""

import numpy as np
import pandas as pd
import xarray as xr

from kneadflow.words.labelled import alphabet_of
from kneadflow.words.packing import to_text

_WORDS = ("symbol", "position")  # Symbols along one of these dimensions are written as one text.


def as_table(result: xr.Dataset) -> pd.DataFrame:
    """The parameters and the values at each point. Codes become their names, and words become text.

    A variable with several values at a point gets a column for each, such as `exponents_0` or `invariant_0.5`.
    """
    status = result["status"]
    columns = {}

    def add(name: str, values: xr.DataArray) -> None:
        columns[name] = values.variable.set_dims(status.sizes).transpose(*status.dims).values.ravel()

    for name, values in result.coords.items():
        if set(values.dims) <= set(status.dims):
            add(str(name), values)
    for name, values in result.data_vars.items():
        values = _readable(values.compute(), result)
        inner = [dimension for dimension in values.dims if dimension not in status.dims]
        for index in np.ndindex(*(values.sizes[each] for each in inner)):
            labels = [str(values[dimension].values[at]) for dimension, at in zip(inner, index, strict=True)]
            add("_".join([str(name), *labels]), values.isel(dict(zip(inner, index, strict=True))))
    return pd.DataFrame(columns)


def _readable(values: xr.DataArray, result: xr.Dataset) -> xr.DataArray:
    """A variable with the names of its codes, or with its symbols as text. Any other comes back as it is."""
    if "flag_meanings" in values.attrs:
        names = dict(zip(values.attrs["flag_values"], values.attrs["flag_meanings"].split(), strict=True))
        return values.copy(data=np.vectorize(names.get, [object])(values.values))
    along = next((dimension for dimension in _WORDS if dimension in values.dims), None)
    if along is None:
        return values
    alphabet = alphabet_of(result)
    texts: xr.DataArray = xr.apply_ufunc(
        lambda word: to_text(np.trim_zeros(word, "b"), alphabet),
        values,
        input_core_dims=[[along]],
        vectorize=True,
        output_dtypes=[object],
    )
    return texts
