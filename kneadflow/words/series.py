"""The kneading series P(q) = Σ κ_n qⁿ, which makes one number of a word (Milnor and Thurston 1988)."""

from collections.abc import Sequence

import numpy as np

from kneadflow.base.types import Floats, Symbols
from kneadflow.words.packing import by_position

_LEAST_COMPILED = 10**7  # NumPy sums fewer symbols than this sooner than numba is imported.


def kneading_series(symbols: Symbols, q: Sequence[float], unimodal: bool) -> Floats:
    """Sum P(q) for words along the last axis, which becomes the axis of q. It is NaN where there is no word.

    Horner's rule adds the small terms first, which keeps the last bits in which a T-point's spiral lies.
    """
    terms = np.cumprod(symbols, axis=-1, dtype=np.int8) if unimodal else symbols
    if terms.size < _LEAST_COMPILED:
        totals = _sums(by_position(terms), q)
    else:
        from kneadflow.words.lanes import series_in_lanes

        totals = series_in_lanes(terms, q)
    totals[:, terms[..., 0] == 0] = np.nan
    return np.moveaxis(totals, 0, -1)


def _sums(terms: Symbols, q: Sequence[float]) -> Floats:
    weights = np.reshape(q, (-1,) + (1,) * (terms.ndim - 1))
    totals = np.zeros((len(q), *terms.shape[1:]))
    for term in terms[::-1]:
        totals *= weights
        totals += term
    return totals
