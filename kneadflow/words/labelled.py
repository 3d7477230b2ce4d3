"""Applies a reduction to labelled arrays. On a lazy scan the result is lazy too, and is made chunk by chunk."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.base.errors import InputError
from kneadflow.words.packing import from_text
from kneadflow.words.reductions.base import REDUCTIONS, Reduction, Stored, WordReduction
from kneadflow.words.settings import UNVERIFIED, Window

WordsLike = xr.Dataset | xr.DataArray | str | ArrayLike
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def reduced(
    reduction: Reduction, words: WordsLike, q: Sequence[float], window: Window | None, trusted: bool
) -> xr.Dataset:
    if (trusted or reduction.needs_trust) and not (isinstance(words, xr.Dataset) and "trusted" in words):
        raise InputError(UNVERIFIED)
    if isinstance(reduction, Stored):
        assert isinstance(words, xr.Dataset)
        return without_clashes(words[list(reduction.variables)])
    assert isinstance(reduction, WordReduction)
    symbols = without_clashes(_symbols(words, trusted))
    symbols = symbols.isel(symbol=slice(*reduction.window(window, symbols.sizes["symbol"])))
    outputs = reduction.outputs(symbols.sizes["symbol"], q)
    sizes = {name: size for output in outputs.values() for name, size in output.inner.items()}
    arrays = xr.apply_ufunc(
        reduction.compute,
        symbols,
        kwargs={"q": q},
        input_core_dims=[["symbol"]],
        output_core_dims=[list(output.inner) for output in outputs.values()],
        dask="parallelized",
        output_dtypes=[output.dtype for output in outputs.values()],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=False,
    )
    result = xr.Dataset(dict(zip(outputs, arrays if len(outputs) > 1 else [arrays], strict=True)))
    return result.assign_coords(q=list(q)).transpose("q", ...) if reduction.takes_q else result


def without_clashes(labelled: Labelled) -> Labelled:
    """A model may well have a parameter q. Here that becomes q_, and likewise for the other names of reductions."""
    own: set[str] = set()
    for reduction in REDUCTIONS.values():
        if isinstance(reduction, WordReduction):
            outputs = reduction.outputs(1, [1])
            own.update(outputs, *(each.inner for each in outputs.values()))
    return labelled.rename({name: f"{name}_" for name in own.intersection([*labelled.coords, *labelled.dims])})


def _symbols(words: WordsLike, trusted: bool) -> xr.DataArray:
    if isinstance(words, xr.Dataset):
        if "symbols" not in words:
            raise InputError("words: this Dataset has no symbols; pass a result of kneadings or a kneading scan")
        return words["symbols"] * (words["symbol"] < words["trusted"]) if trusted else words["symbols"]
    if isinstance(words, xr.DataArray):
        return words
    array = from_text(words) if isinstance(words, str) else np.asarray(words)
    if array.ndim == 0 or array.shape[-1] == 0 or not np.isin(array, (-1, 0, 1)).all():
        raise InputError("words: must hold the symbols +1, -1 and 0 along the last axis")
    return xr.DataArray(array.astype(np.int8), dims=[*(f"dim_{axis}" for axis in range(array.ndim - 1)), "symbol"])
