"""Applies a reduction to labelled arrays. On a lazy scan the result is lazy too, and is made chunk by chunk."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, MAX_LETTERS, SEPARATRICES, Alphabet
from kneadflow.words.packing import from_text
from kneadflow.words.reductions.base import REDUCTIONS, Reduction, Stored, WordReduction
from kneadflow.words.settings import UNVERIFIED, ReductionSettings

WordsLike = xr.Dataset | xr.DataArray | str | ArrayLike
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def alphabet_of(labelled: xr.Dataset | xr.DataArray) -> Alphabet:
    return tuple(np.atleast_1d(labelled.attrs.get("alphabet", BINARY)).tolist())


def has_both(labelled: xr.Dataset | xr.DataArray) -> bool:
    """Whether it has both separatrices, and not just a parameter of that name."""
    return "separatrix" in labelled.dims and set(labelled["separatrix"].values.tolist()) == set(SEPARATRICES)


def point_dimensions(scan: xr.Dataset) -> list[str]:
    return [str(name) for name in scan["status"].dims if not (name == "separatrix" and has_both(scan))]


def reduced(reduction: Reduction, words: WordsLike, q: Sequence[float], settings: ReductionSettings) -> xr.Dataset:
    trusted = settings.trusted
    if (trusted or reduction.needs_trust) and not (isinstance(words, xr.Dataset) and "trusted" in words):
        raise InputError(UNVERIFIED)
    if isinstance(reduction, Stored):
        assert isinstance(words, xr.Dataset)
        return without_clashes(words[list(reduction.variables)])
    assert isinstance(reduction, WordReduction)
    symbols = _symbols(words, trusted)
    reduction, symbols = reduction.configured(alphabet_of(symbols), settings), without_clashes(symbols)
    symbols = symbols.isel(symbol=slice(*reduction.window(settings.window, symbols.sizes["symbol"])))
    outputs = reduction.outputs(symbols.sizes["symbol"], q)
    sizes = {name: size for output in outputs.values() for name, size in output.inner.items()}
    jointly = reduction.joins_separatrices and has_both(symbols)
    arrays = xr.apply_ufunc(
        reduction.compute_jointly if jointly else reduction.compute,
        symbols,
        kwargs={"q": q},
        input_core_dims=[["separatrix", "symbol"] if jointly else ["symbol"]],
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
        symbols = words["symbols"]
        return (symbols * (words["symbol"] < words["trusted"])).assign_attrs(symbols.attrs) if trusted else symbols
    if isinstance(words, xr.DataArray):
        return words
    array = from_text(words) if isinstance(words, str) else np.asarray(words)
    is_word = array.ndim > 0 and array.shape[-1] > 0 and np.isin(array, np.arange(-127, 128)).all()
    letters = set(np.unique(array).astype(int).tolist()) - {0} if is_word else set()
    if not is_word or len(letters) > MAX_LETTERS:
        raise InputError(
            f"words: must hold up to {MAX_LETTERS} different symbols, such as +1 and -1, along the last axis"
        )
    dimensions = [*(f"dim_{axis}" for axis in range(array.ndim - 1)), "symbol"]
    alphabet = BINARY if letters <= set(BINARY) else sorted(letters)
    return xr.DataArray(array.astype(np.int8), dims=dimensions, attrs={"alphabet": alphabet})
