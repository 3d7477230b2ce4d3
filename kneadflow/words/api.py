"""Numbers made from words, for labelled arrays. On a lazy scan they are lazy too, and work chunk by chunk.

`words` is a result, a scan, an array of symbols or a text such as "+--+". `window=(start, stop)` takes those symbols
alone, as a slice does. With `trusted`, a verified word is cut short after its last trusted symbol.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.base.errors import InputError
from kneadflow.scan.selection import OF_EXPONENTS, OF_WORDS, UNVERIFIED, Picture, Window, checked_q, resolve_window
from kneadflow.words.packing import from_text
from kneadflow.words.series import kneading_series, word_codes

WordsLike = xr.Dataset | xr.DataArray | str | ArrayLike
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

_OWN_NAMES = {"q", "position", "block", "period_complexity", *OF_WORDS}


def kneading_invariant(
    words: WordsLike,
    q: float | Sequence[float] = 0.5,
    *,
    window: Window = None,
    trusted: bool = False,
    unimodal: bool = False,
) -> xr.DataArray:
    """P(q) = Σ κ_n qⁿ in float64, and NaN where there is no word. Several q make a dimension "q".

    The first symbol of a window has the weight 1. With `unimodal`, the running products of the symbols take their
    place, as for the cusp map.
    """
    values = [checked_q(each) for each in np.atleast_1d(q).tolist()]
    symbols = _symbols(words, "invariant", window, trusted)
    series = _along_words(kneading_series, symbols, [(np.float64, {"q": len(values)})], q=values, unimodal=unimodal)
    series = series.assign_coords(q=values).transpose("q", ...).rename("unimodal" if unimodal else "invariant")
    result: xr.DataArray = series if np.ndim(q) else series.isel(q=0)
    return result


def entropy(words: WordsLike, *, window: Window = None, trusted: bool = False) -> xr.DataArray:
    """The topological entropy ln(1/q*), from the smallest zero q* of P that no tail could remove; 0 with none.

    For a flow this is the entropy of its one-dimensional model, and means something only where that model holds.
    """
    from kneadflow.words.zeros import entropy  # numba is slow to import

    result: xr.DataArray = _along_words(entropy, _symbols(words, "entropy", window, trusted), [(np.float64, {})])
    return result.rename("entropy")


def short_word(words: WordsLike, *, window: Window = None, trusted: bool = False) -> xr.DataArray:
    """The category of a few symbols, by default the first six: their bits, with + as 1, or −1 if one is missing."""
    result: xr.DataArray = _along_words(word_codes, _symbols(words, "word", window, trusted), [(np.int32, {})])
    return result.rename("word")


def periodic_tail(words: WordsLike, *, window: Window = None, trusted: bool = False) -> xr.Dataset:
    """The least `period` that repeats twice or more in the window, by default the word's second half, or else 0.

    `block` is the smallest rotation of one period, with − before +, padded with 0 along the dimension "position".
    """
    from kneadflow.words.tails import periodic_tail

    symbols = _symbols(words, "period", window, trusted)
    outputs = [(np.int32, {}), (np.int8, {"position": symbols.sizes["symbol"] // 2})]
    period, block = _along_words(periodic_tail, symbols, outputs)
    return xr.Dataset({"period": period, "block": block})


def complexity(words: WordsLike, *, window: Window = None, trusted: bool = False) -> xr.DataArray:
    """The Lempel-Ziv (1976) phrases in the window, by default the word's second half; 0 if it is cut short."""
    from kneadflow.words.tails import complexity

    result: xr.DataArray = _along_words(complexity, _symbols(words, "complexity", window, trusted), [(np.int32, {})])
    return result.rename("complexity")


def reduce_for(scan: xr.Dataset, picture: Picture, q: Sequence[float] = ()) -> xr.Dataset:
    """All that a resolved picture shows, with the status. A series is taken at the picture's q and at `q`."""
    scan = _without_clashes(scan)
    show, reduced = picture.show, scan[["status"]]
    part: dict[str, Any] = {"window": picture.window, "trusted": picture.trusted}
    if show in OF_EXPONENTS:
        return scan
    if show == "trusted":
        return scan[["status", "trusted"]]
    if show in ("invariant", "unimodal"):
        return reduced.assign(
            {show: kneading_invariant(scan, sorted({picture.q, *q}), unimodal=show == "unimodal", **part)}
        )
    if show == "period":
        return reduced.assign(periodic_tail(scan, **part)).assign(period_complexity=complexity(scan, **part))
    functions = {"entropy": entropy, "word": short_word, "complexity": complexity}
    return reduced.assign({show: functions[str(show)](scan, **part)})


def _without_clashes(labelled: Labelled) -> Labelled:
    """A model may well have a parameter q. Here that becomes q_, and likewise for the other names of reductions."""
    return labelled.rename({name: f"{name}_" for name in _OWN_NAMES.intersection([*labelled.coords, *labelled.dims])})


def _symbols(words: WordsLike, show: str, window: Window, trusted: bool) -> xr.DataArray:
    if trusted:
        if not (isinstance(words, xr.Dataset) and "trusted" in words):
            raise InputError(UNVERIFIED)
        words = words["symbols"] * (words["symbol"] < words["trusted"])
    if isinstance(words, xr.Dataset):
        if "symbols" not in words:
            raise InputError("words: this Dataset has no symbols; pass a result of kneadings or a kneading scan")
        words = words["symbols"]
    if not isinstance(words, xr.DataArray):
        array = from_text(words) if isinstance(words, str) else np.asarray(words)
        if array.ndim == 0 or array.shape[-1] == 0 or not np.isin(array, (-1, 0, 1)).all():
            raise InputError("words: must hold the symbols +1, -1 and 0 along the last axis")
        words = xr.DataArray(array.astype(np.int8), dims=[*(f"dim_{axis}" for axis in range(array.ndim - 1)), "symbol"])
    return _without_clashes(words).isel(symbol=slice(*resolve_window(show, window, words.sizes["symbol"])))


def _along_words(
    function: Callable[..., Any], symbols: xr.DataArray, outputs: Sequence[tuple[Any, dict[str, int]]], **arguments: Any
) -> Any:
    """`outputs` gives the type and the new dimensions of each result."""
    return xr.apply_ufunc(
        function,
        symbols,
        kwargs=arguments,
        input_core_dims=[["symbol"]],
        output_core_dims=[list(sizes) for _, sizes in outputs],
        dask="parallelized",
        output_dtypes=[dtype for dtype, _ in outputs],
        dask_gufunc_kwargs={"output_sizes": {name: size for _, sizes in outputs for name, size in sizes.items()}},
        keep_attrs=False,
    )
