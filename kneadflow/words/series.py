"""Words folded into one number: the kneading series P(q) = Σ κ_n qⁿ (Milnor and Thurston 1988), or their bits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kneadflow.words.packing import Symbols


def kneading_series(symbols: Symbols, q: Sequence[float], unimodal: bool) -> NDArray[np.float64]:
    """P along the last axis, which the values of q replace, and NaN where there is no word.

    Horner's rule adds the small terms first, which keeps the last bits in which a T-point's spiral lies.
    """
    terms = np.ascontiguousarray(np.moveaxis(symbols, -1, 0))
    if unimodal:
        terms = np.cumprod(terms, axis=0, dtype=np.int8)
    weights = np.reshape(q, (-1,) + (1,) * (terms.ndim - 1))
    total = np.zeros((len(q), *terms.shape[1:]))
    for term in terms[::-1]:
        total *= weights
        total += term
    return np.moveaxis(np.where(terms[0] == 0, np.nan, total), 0, -1)


def word_codes(symbols: Symbols) -> NDArray[np.int32]:
    places = 1 << np.arange(symbols.shape[-1], dtype=np.int32)[::-1]
    return np.where(symbols[..., -1] == 0, -1, (symbols > 0) @ places).astype(np.int32)


def code_text(code: int, length: int) -> str:
    return f"{code:0{length}b}".replace("1", "+").replace("0", "-")
