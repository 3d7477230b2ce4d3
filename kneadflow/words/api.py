"""The public functions that make numbers of words."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from kneadflow.words.labelled import WordsLike, as_unimodal, reduced
from kneadflow.words.reductions import REDUCTIONS
from kneadflow.words.settings import PAPERS_Q, ReductionSettings, WindowLike, checked_q

DEFAULT = ReductionSettings.defaults()


def reduce_words(
    words: WordsLike,
    show: str,
    *,
    q: float | Sequence[float] = PAPERS_Q,
    window: WindowLike | None = None,
    trusted: bool = False,
    symbol: int = DEFAULT["symbol"],
    mirror: bool = DEFAULT["mirror"],
) -> xr.Dataset:
    """Any reduction of words, by the name that configs and the command line use for it.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    show : str
        The reduction, such as "invariant" or "entropy".
    q : float or sequence of float
        Between 0 and 1. Several make a dimension "q".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default the reduction's own.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.
    symbol : int
        For "runs": the symbol whose runs are measured.
    mirror : bool
        Take a periodic block and its mirror image, with all signs changed, as one.

    Returns
    -------
    xarray.Dataset
        The reduction's variables, over the dimensions of the points.

    Notes
    -----
    Nothing is integrated. The result for a stored scan is lazy, and is computed chunk by chunk.

    Examples
    --------
    >>> kf.reduce_words("+--+", "invariant", q=0.5).invariant.item()
    0.375
    """
    reduction = REDUCTIONS.named(show, "show")
    values = [checked_q(each) for each in np.atleast_1d(q).tolist()]
    settings = ReductionSettings.checked({"window": window, "trusted": trusted, "symbol": symbol, "mirror": mirror})
    result = reduced(reduction, words, values, settings)
    return result.isel(q=0) if reduction.takes_q and not np.ndim(q) else result


def kneading_invariant(
    words: WordsLike,
    q: float | Sequence[float] = PAPERS_Q,
    *,
    window: WindowLike | None = None,
    trusted: bool = False,
    unimodal: bool = False,
) -> xr.DataArray:
    """The kneading invariant P(q) = Σ κₙ qⁿ of each word κ₀ κ₁ ….

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    q : float or sequence of float
        Between 0 and 1. Several make a dimension "q".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default all.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.
    unimodal : bool
        Sum the running products of the symbols in their place, as for the cusp map.

    Returns
    -------
    xarray.DataArray
        P(q) in float64, and NaN where there is no word.

    Notes
    -----
    This is the kneading series of Milnor and Thurston (1988), summed by Horner's rule so that its last bits hold.
    The first symbol of the window has the weight 1.

    Examples
    --------
    >>> kf.kneading_invariant("+--+", q=[0.5, 0.25]).values.tolist()
    [0.375, 0.703125]
    """
    show = "unimodal" if unimodal else "invariant"
    return reduce_words(words, show, q=q, window=window, trusted=trusted)[show]


def entropy(
    words: WordsLike, *, window: WindowLike | None = None, trusted: bool = False, unimodal: bool = False
) -> xr.DataArray:
    """The topological entropy of each word.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default all.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.
    unimodal : bool
        Read the symbols as the slopes along the critical orbit of a map with one fold. Results of `critical` are read
        so in any case.

    Returns
    -------
    xarray.DataArray
        The entropy, between 0 and ln 2, and NaN where there is no word. Its coordinate `admissible` is false where no
        Lorenz map has such a word, so that the number means nothing. Its coordinate `at_most` is the greatest entropy
        that a continuation of the word could have, which tells a true 0 from a word that is too short.

    Notes
    -----
    It is −ln q for the smallest zero q of the kneading invariant that no continuation of the word could remove, and 0
    if there is none. For a flow this is the entropy of its one-dimensional model, and means something only where
    that model holds. Words of both separatrices give one entropy together, from half the difference of their two
    invariants, which is what a system with no symmetry needs.

    For a critical orbit the invariant is that of Milnor and Thurston (1988), and `admissible` is false where the orbit
    visits a further fold, since one word does not then decide the entropy.

    Examples
    --------
    The logarithm of the golden mean:

    >>> round(kf.entropy("+--" * 30).item(), 6)
    0.481212

    Ten symbols leave much open. A block in parentheses repeats without end:

    >>> [round(kf.entropy(word).at_most.item(), 3) for word in ("++++++++++", "(+)")]
    [0.069, 0.0]
    """
    if unimodal:
        return reduce_words(as_unimodal(words, trusted=trusted), "entropy", window=window)["entropy"]
    return reduce_words(words, "entropy", window=window, trusted=trusted)["entropy"]


def short_word(words: WordsLike, *, window: WindowLike | None = None, trusted: bool = False) -> xr.DataArray:
    """A few symbols of each word as one integer, which serves as a category.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default the first six.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.

    Returns
    -------
    xarray.DataArray
        The integers, and -1 where a symbol is missing.

    Notes
    -----
    The symbols are its bits, with + as 1 and the first as the highest. There can be at most 30. With more than two
    letters, each takes four bits for its place in the alphabet, and there can be 7.

    Examples
    --------
    >>> bin(kf.short_word("+--+-+++").item())
    '0b100101'
    """
    return reduce_words(words, "word", window=window, trusted=trusted)["word"]


def periodic_tail(
    words: WordsLike, *, window: WindowLike | None = None, trusted: bool = False, mirror: bool = DEFAULT["mirror"]
) -> xr.Dataset:
    """The shortest block that each word repeats in the long run.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default the second half.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.
    mirror : bool
        Take a periodic block and its mirror image, with all signs changed, as one.

    Returns
    -------
    xarray.Dataset
        `period` is the block's length, or 0 if no block repeats at least twice. `block` holds its symbols along the
        dimension "position", padded with 0.

    Notes
    -----
    The block is rotated to come first in the order with - before +, so that one periodic orbit has one block
    wherever it is entered (Malykh et al. 2020).

    Examples
    --------
    >>> tail = kf.periodic_tail("+-+" * 4)
    >>> tail.period.item(), tail.block.values.tolist()
    (3, [-1, 1, 1])
    """
    return reduce_words(words, "period", window=window, trusted=trusted, mirror=mirror)[["period", "block"]]


def complexity(words: WordsLike, *, window: WindowLike | None = None, trusted: bool = False) -> xr.DataArray:
    """The Lempel-Ziv complexity of each word.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default the second half.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.

    Returns
    -------
    xarray.DataArray
        The number of phrases, and 0 for a word that is cut short.

    Notes
    -----
    A phrase ends as soon as it has not occurred before (Lempel and Ziv 1976).

    Examples
    --------
    >>> kf.complexity("---++-+--+---+-+", window=(0, 16)).item()
    6
    """
    return reduce_words(words, "complexity", window=window, trusted=trusted)["complexity"]


def runs(
    words: WordsLike, symbol: int = DEFAULT["symbol"], *, window: WindowLike | None = None, trusted: bool = False
) -> xr.DataArray:
    """The mean length of one symbol's runs in each word, such as the number of spikes in a burst.

    Parameters
    ----------
    words : xarray.Dataset, xarray.DataArray, array or str
        A result of `kneadings`, a scan, symbols along the last axis, or a text such as "+--+".
    symbol : int
        The symbol whose runs are measured.
    window : (int, int) or slice, optional
        The symbols that count, as the start and the stop of a slice. By default the second half.
    trusted : bool
        Cut each word of a verified result short after its last trusted symbol.

    Returns
    -------
    xarray.DataArray
        The mean length. It is 0 if the symbol does not occur, infinite if no run of it fits in the window, and NaN for
        a word that is cut short.

    Notes
    -----
    A run that touches an end of the window is left out, since its length is not known.

    Examples
    --------
    >>> kf.runs("+++-" * 6).item()
    3.0
    """
    return reduce_words(words, "runs", window=window, trusted=trusted, symbol=symbol)["runs"]
