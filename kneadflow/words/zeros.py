"""Topological entropy h = ln(1/q*), where q* is the smallest zero of the kneading series in (0, 1).

A truncated series has false zeros near 1. So the word is continued in both extreme ways. Followed by −−−… it has its
smallest possible zero, which bounds the entropy from above. If it has a zero even when followed by +++…, that zero is
true, and we take the truncated series' own zero just below it.

Where the entropy is low, the series is so flat that neither says much. But such a word consists of the pairs +− and −+.
Its series is then (1 − q) times that of the pairs at q², so its entropy is half that of a word half as long.
"""

import math

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices, Symbols
from kneadflow.words.jit import jitted

_RESOLUTION = 1e-13


def entropy(terms: Symbols, lengths: Indices, is_admissible: Flags) -> tuple[Floats, Floats]:
    """Return the entropy of each series along the last axis, and the greatest that a continuation could have.

    The first `lengths` terms are known. The entropy is 0 for a series with no true zero, and NaN for one with no term.
    """
    rows = np.ascontiguousarray(terms).reshape(-1, terms.shape[-1])
    values = np.empty((2, len(rows)))
    _entropies(rows, lengths.ravel(), is_admissible.ravel(), values)
    return values[0].reshape(terms.shape[:-1]), values[1].reshape(terms.shape[:-1])


@jitted
def _entropies(rows: Symbols, lengths: Indices, is_admissible: Flags, values: Floats) -> None:
    for index in range(len(rows)):
        length = lengths[index]
        first = 0
        repeats = index > 0 and lengths[index] == lengths[index - 1]
        repeats = repeats and is_admissible[index] == is_admissible[index - 1]
        for position in range(length):
            repeats = repeats and rows[index, position] == rows[index - 1, position]
            # Leading zeros are skipped, since a factor q has no zero that counts.
            first += first == position and rows[index, position] == 0
        if repeats:  # Neighbours often have the same word, in the flat regions of a scan.
            estimate, at_most = values[0, index - 1], values[1, index - 1]
        elif length == 0:
            estimate = at_most = math.nan
        elif first == length:
            estimate, at_most = 0.0, math.log(2)
        else:
            estimate, at_most = _entropy_and_bound(rows[index, first:length], is_admissible[index])
        values[0, index] = estimate
        values[1, index] = at_most


@jitted
def _entropy_and_bound(terms: Symbols, is_admissible: bool) -> tuple[float, float]:
    share = 1.0
    while True:
        # With terms of at most 1 there is no zero below 1/2, and beyond q^N = 1/2 the tail outweighs the word.
        last = 0.5 ** (1 / len(terms))
        lowest = _nearest_zero(terms, -1.0, 0.5, last)
        highest = _nearest_zero(terms, 1.0, lowest, last)
        at_most = -math.log(lowest) * share
        if highest < last:
            return min(-math.log(_nearest_zero(terms, 0.0, highest, 0.5)) * share, at_most), at_most
        if not (is_admissible and _stays_in_pairs(terms)):
            return 0.0, at_most
        terms = terms[::2].copy()
        share /= 2


@jitted
def _stays_in_pairs(terms: Symbols) -> bool:
    """Whether a word consists of the pairs +− and −+, as every admissible continuation of it then does too.

    The word +− −+ −+ −+ … is the border of such words, so one is known to be among them once its first pair recurs.
    """
    recurs = False
    for position in range(1, len(terms)):
        if position % 2 == 0:
            recurs = recurs or terms[position] == terms[0]
        elif terms[position] != -terms[position - 1]:
            return False
    return recurs


@jitted
def _nearest_zero(terms: Symbols, tail: float, q: float, limit: float) -> float:
    """Return the first zero from q towards `limit` of the word continued by `tail`, or `limit` if there is none.

    Each step is as long as the bound |P''| ≤ 2/(1 − q)³ proves free of zeros. So none is skipped, and convergence is
    still quadratic.
    """
    direction = 1.0 if limit > q else -1.0
    while (limit - q) * direction > 0:
        value = tail / (1 - q)
        slope = tail / (1 - q) ** 2
        for position in range(len(terms) - 1, -1, -1):
            slope = slope * q + value
            value = value * q + terms[position] * terms[0]
        # Upwards the series starts positive, and downwards negative.
        height = value * direction
        longest = (1 - q) / 8
        if height <= 0:
            return q
        curvature = 2 / (1 - q - longest) ** 3
        step = min(2 * height / (math.sqrt(slope * slope + 2 * curvature * height) - slope), longest)
        q += step * direction
        if step < _RESOLUTION:
            return q
    return limit
