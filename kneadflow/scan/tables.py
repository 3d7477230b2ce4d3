"""Results as a flat table, with a row for each point."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from kneadflow.base.spreadsheets import kept_as_text
from kneadflow.words.labelled import alphabet_of
from kneadflow.words.packing import to_text

_WORDS = ("symbol", "position")  # Symbols along one of these dimensions are written as one text.
_WRITTEN_WORD = re.compile(r"[-+]+|-?[1-9]\d{0,2}( -?[1-9]\d{0,2})*")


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


def as_csv(table: pd.DataFrame) -> str:
    """Write a table whose text stays text in a spreadsheet."""
    texts = [name for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)]
    table = table.assign(**{name: table[name].map(_cell) for name in texts})
    return str(table.rename(columns=kept_as_text).to_csv(index=False))


def _cell(text: object) -> object:
    """Leave a word as programs expect to read it. It names no cell and no function, so it is safe as it is."""
    return text if isinstance(text, str) and _WRITTEN_WORD.fullmatch(text) else kept_as_text(text)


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
