"""Topological entropy h = ln(1/q*), where q* is the smallest zero of the kneading series in (0, 1).

A truncated series has false zeros near 1. A zero is true only if it survives the least favourable tail, so we first
look for the smallest zero of the word followed by +++…, and then take the truncated series' own zero just below it.
"""

import math

import numpy as np

from kneadflow.base.types import Floats, Indices, Symbols
from kneadflow.words.jit import jitted

_RESOLUTION = 1e-13


def entropy(terms: Symbols, lengths: Indices) -> Floats:
    """Return the entropy of each series along the last axis, of which the first `lengths` terms are known.

    It is 0 for a series with no true zero, and NaN for one with no term.
    """
    rows = np.ascontiguousarray(terms).reshape(-1, terms.shape[-1])
    values = np.empty(len(rows))
    _entropies(rows, lengths.ravel(), values)
    return values.reshape(terms.shape[:-1])


@jitted
def _entropies(rows: Symbols, lengths: Indices, values: Floats) -> None:
    for index in range(len(rows)):
        length = lengths[index]
        first = 0
        repeats = index > 0 and lengths[index] == lengths[index - 1]
        for position in range(length):
            repeats = repeats and rows[index, position] == rows[index - 1, position]
            # Leading zeros are skipped, since a factor q has no zero that counts.
            first += first == position and rows[index, position] == 0
        if repeats:  # Neighbours often have the same word, in the flat regions of a scan.
            values[index] = values[index - 1]
        elif first == length:
            values[index] = 0 if length else math.nan
        else:
            # With terms of at most 1 there is no zero below 1/2, and beyond q^N = 1/2 the tail outweighs the word.
            terms = rows[index, first:length]
            last = 0.5 ** (1 / (length - first))
            upper = _nearest_zero(terms, 1.0, 0.5, last)
            values[index] = 0 if upper >= last else -math.log(_nearest_zero(terms, 0.0, upper, 0.5))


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
