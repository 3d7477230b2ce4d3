"""Words side by side, so that a compiled loop over their symbols advances several of them in each instruction."""

from collections.abc import Sequence

import numpy as np

from kneadflow.base.types import Floats, Symbols
from kneadflow.words.jit import jitted

LANES = 64


def series_in_lanes(terms: Symbols, q: Sequence[float]) -> Floats:
    """Sum P(q) for words along the last axis, with the operations of `kneading_series`. The axis of q comes first."""
    rows = np.ascontiguousarray(terms).reshape(-1, terms.shape[-1])
    return _sums(rows, np.array(q, float)).reshape(len(q), *terms.shape[:-1])


@jitted
def in_lanes(words: Symbols) -> Floats:
    """Return a few words as an array (position, lane), from their last symbol to their first.

    That is the order of Horner's rule. LLVM would not vectorise a loop that ran through the positions backwards.
    """
    count, length = words.shape
    terms = np.empty((length, count))
    for position in range(length):
        for lane in range(count):
            terms[position, lane] = words[lane, length - 1 - position]
    return terms


@jitted
def _sums(rows: Symbols, q: Floats) -> Floats:
    sums = np.zeros((len(q), len(rows)))
    for start in range(0, len(rows), LANES):
        terms = in_lanes(rows[start : start + LANES])
        for index, weight in enumerate(q):
            totals = sums[index, start : start + LANES]
            for position in range(len(terms)):
                for lane in range(len(totals)):
                    totals[lane] = totals[lane] * weight + terms[position, lane]
    return sums
