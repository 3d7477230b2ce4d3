"""The kneading series P(q) = Σ κ_n qⁿ (Milnor and Thurston 1988)."""

import numpy as np
from numpy.typing import NDArray

from kneadflow.symbolic.words import Symbols


def kneading_series(symbols: Symbols, q: float) -> NDArray[np.float64]:
    """P(q) along the last axis, and NaN where there is no word.

    Horner's rule adds the small terms first, which keeps the last bits in which a T-point's spiral lies.
    """
    total = np.zeros(symbols.shape[:-1])
    for index in reversed(range(symbols.shape[-1])):
        total *= q
        total += symbols[..., index]
    return np.where(symbols[..., 0] == 0, np.nan, total)
