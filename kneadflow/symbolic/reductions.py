"""Numbers made from words, for labelled arrays. On a lazy scan they are lazy too, and work chunk by chunk."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.errors import InputError
from kneadflow.settings import check_window, checked_q
from kneadflow.symbolic.series import kneading_series
from kneadflow.symbolic.words import from_text

WordsLike = xr.Dataset | xr.DataArray | str | ArrayLike
Window = tuple[int, int] | None


def kneading_invariant(words: WordsLike, q: float | Sequence[float] = 0.5, *, window: Window = None) -> xr.DataArray:
    """P(q) = Σ κ_n qⁿ in float64, and NaN where there is no word.

    `words` is a result, a scan, an array of symbols or a text such as "+--+". Several q make a dimension "q".
    `window=(start, stop)` takes those symbols alone, as a slice does, and gives the first of them the weight 1.
    """
    symbols = _symbols(words, window)
    values = [checked_q(each) for each in np.atleast_1d(q).tolist()]
    series = [_along_words(kneading_series, symbols, np.float64, q=each).assign_coords(q=each) for each in values]
    return (xr.concat(series, "q") if np.ndim(q) else series[0]).rename("invariant").assign_attrs(long_name="P(q)")


def _symbols(words: WordsLike, window: Window) -> xr.DataArray:
    if isinstance(words, xr.Dataset):
        if "symbols" not in words:
            raise InputError("words: this Dataset has no symbols; pass a result of kneadings or open_scan")
        words = words["symbols"]
    if not isinstance(words, xr.DataArray):
        array = from_text(words) if isinstance(words, str) else np.asarray(words)
        if array.ndim == 0 or array.shape[-1] == 0 or not np.isin(array, (-1, 0, 1)).all():
            raise InputError("words: must hold the symbols +1, -1 and 0 along the last axis")
        words = xr.DataArray(array.astype(np.int8), dims=[*(f"dim_{axis}" for axis in range(array.ndim - 1)), "symbol"])
    check_window(window, words.sizes["symbol"])
    return words if window is None else words.isel(symbol=slice(*window))


def _along_words(function: Callable[..., Any], symbols: xr.DataArray, dtype: Any, **arguments: Any) -> xr.DataArray:
    result: xr.DataArray = xr.apply_ufunc(
        function,
        symbols,
        kwargs=arguments,
        input_core_dims=[["symbol"]],
        dask="parallelized",
        output_dtypes=[dtype],
        keep_attrs=False,
    )
    return result
