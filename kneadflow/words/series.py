"""The kneading series P(q) = Σ κ_n qⁿ, which makes one number of a word (Milnor and Thurston 1988)."""

from collections.abc import Sequence

import numpy as np

from kneadflow.base.types import Floats, Symbols
from kneadflow.words.packing import by_position


def kneading_series(symbols: Symbols, q: Sequence[float], unimodal: bool) -> Floats:
    """Sum P(q) for words along the last axis, which becomes the axis of q. It is NaN where there is no word.

    Horner's rule adds the small terms first, which keeps the last bits in which a T-point's spiral lies.
    """
    terms = by_position(symbols)
    if unimodal:
        terms = np.cumprod(terms, axis=0, dtype=np.int8)
    weights = np.reshape(q, (-1,) + (1,) * (terms.ndim - 1))
    total = np.zeros((len(q), *terms.shape[1:]))
    for term in terms[::-1]:
        total *= weights
        total += term
    return np.moveaxis(np.where(terms[0] == 0, np.nan, total), 0, -1)
