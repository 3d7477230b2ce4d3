"""Topological entropy h = ln(1/q*), where q* is the smallest zero of the kneading series in (0, 1).

A truncated series has false zeros near 1. So the word is continued in both extreme ways. Followed by −−−… it has its
smallest possible zero, which bounds the entropy from above. If it has a zero even when followed by +++…, that zero is
true, and we take the truncated series' own zero just below it.

Where the entropy is low, the series is so flat that neither says much. But such a word consists of the pairs +− and −+.
Its series is then (1 − q) times that of the pairs at q², so its entropy is half that of a word half as long.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Flags, Floats, Indices, Symbols
from kneadflow.words.jit import jitted
from kneadflow.words.lanes import LANES, in_lanes

_RESOLUTION = 1e-13
_WORDS_AT_ONCE = 2**14  # Their copies then stay in the cache.


def entropy(terms: Symbols, lengths: Indices, is_admissible: Flags) -> tuple[Floats, Floats]:
    """Return the entropy of each series along the last axis, and the greatest that a continuation could have.

    The first `lengths` terms are known. The entropy is 0 for a series with no true zero, and NaN for one with no term.
    """
    rows = np.ascontiguousarray(terms).reshape(-1, terms.shape[-1])
    arrays: list[NDArray[Any]] = [rows, lengths.ravel(), is_admissible.ravel()]
    values = np.empty((2, len(rows)))
    for start in range(0, len(rows), _WORDS_AT_ONCE):
        part = slice(start, start + _WORDS_AT_ONCE)
        # Neighbours often have the same word, in the flat regions of a scan.
        is_new = _differs_from_last(*(each[part] for each in arrays))
        found = _entropies(*(each[part][is_new] for each in arrays))
        values[:, part] = found[:, is_new.cumsum() - 1]
    return values[0].reshape(terms.shape[:-1]), values[1].reshape(terms.shape[:-1])


def word_lengths(symbols: Symbols) -> Indices:
    """The number of symbols in each word along the last axis, before its first 0."""
    return _lengths(np.ascontiguousarray(symbols).reshape(-1, symbols.shape[-1])).reshape(symbols.shape[:-1])


@jitted
def _lengths(rows: Symbols) -> Indices:
    lengths = np.empty(len(rows), np.intp)
    for index in range(len(rows)):
        length = rows.shape[1]
        for position in range(rows.shape[1]):
            length = min(length, position if rows[index, position] == 0 else rows.shape[1])
        lengths[index] = length
    return lengths


def _entropies(rows: Symbols, lengths: Indices, is_admissible: Flags) -> Floats:
    """Return the entropies and their bounds, as two rows. Words that have the same extent are solved together."""
    values = np.empty((2, len(rows)))
    firsts = _leading_zeros(rows, lengths)  # They are skipped, since a factor q has no zero that counts.
    extents = firsts * (rows.shape[1] + 1) + lengths
    order = np.argsort(extents, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(extents[order])) + 1):
        first = firsts[members[0]]
        length = lengths[members[0]]
        if first < length:
            values[:, members] = _entropies_of_alike(rows[members, first:length], is_admissible[members])
        else:
            values[:, members] = [[0.0], [math.log(2)]] if length else np.nan
    return values


def _entropies_of_alike(words: Symbols, is_admissible: Flags) -> Floats:
    values, is_in_pairs = _solve(np.ascontiguousarray(words))
    if len(paired := np.flatnonzero(is_in_pairs & is_admissible)):
        values[:, paired] = _entropies_of_alike(words[paired, ::2], is_admissible[paired]) / 2
    return values


@jitted
def _differs_from_last(rows: Symbols, lengths: Indices, is_admissible: Flags) -> Flags:
    differs = np.ones(len(rows), np.bool_)
    for index in range(1, len(rows)):
        is_other = lengths[index] != lengths[index - 1] or is_admissible[index] != is_admissible[index - 1]
        for position in range(rows.shape[1]):
            is_other |= rows[index, position] != rows[index - 1, position]
        differs[index] = is_other
    return differs


@jitted
def _leading_zeros(rows: Symbols, lengths: Indices) -> Indices:
    counts = np.zeros(len(rows), np.intp)
    for index in range(len(rows)):
        while counts[index] < lengths[index] and rows[index, counts[index]] == 0:
            counts[index] += 1
    return counts


@jitted
def _solve(words: Symbols) -> tuple[Floats, Flags]:
    """Return the entropies and their bounds, and mark the words that have no true zero and consist of pairs."""
    values = np.empty((2, len(words)))
    is_in_pairs = np.empty(len(words), np.bool_)
    # With terms of at most 1 there is no zero below 1/2, and beyond q^N = 1/2 the tail outweighs the word.
    last = 0.5 ** (1 / words.shape[1])
    for start in range(0, len(words), LANES):
        block = words[start : start + LANES]
        terms = in_lanes(block * block[:, :1])  # Each series then begins with +.
        lowest = _nearest_zeros(terms, -1.0, np.full(terms.shape[1], 0.5), last)
        highest = _nearest_zeros(terms, 1.0, lowest, last)
        zeros = _nearest_zeros(terms, 0.0, np.where(highest < last, highest, 0.5), 0.5)
        for lane in range(terms.shape[1]):
            at_most = -math.log(lowest[lane])
            is_true = highest[lane] < last
            values[0, start + lane] = min(-math.log(zeros[lane]), at_most) if is_true else 0.0
            values[1, start + lane] = at_most
            is_in_pairs[start + lane] = not is_true and _stays_in_pairs(words[start + lane])
    return values, is_in_pairs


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
def _nearest_zeros(terms: Floats, tail: float, starts: Floats, limit: float) -> Floats:
    """For each lane, return the first zero from its start towards `limit`, or `limit` if there is none.

    A lane's word is continued by `tail`. Each step is as long as the bound |P''| ≤ 2/(1 − q)³ proves free of zeros. So
    none is skipped, and convergence is still quadratic.
    """
    q = starts.copy()
    directions = np.where(limit > starts, 1.0, -1.0)
    is_open = np.ones(len(q), np.bool_)
    steps = np.empty(len(q))
    while True:
        for lane in range(len(q)):
            if is_open[lane] and (limit - q[lane]) * directions[lane] <= 0:
                q[lane] = limit
                is_open[lane] = False
        if not is_open.any():
            return q
        values, slopes = _values_and_slopes(terms, tail, q)
        for lane in range(len(q)):
            steps[lane] = _safe_step(q[lane], values[lane] * directions[lane], slopes[lane])
        for lane in range(len(q)):
            # Upwards the series starts positive, and downwards negative.
            is_open[lane] &= values[lane] * directions[lane] > 0
            if is_open[lane]:
                q[lane] += steps[lane] * directions[lane]
                is_open[lane] = steps[lane] >= _RESOLUTION


@jitted
def _safe_step(q: float, height: float, slope: float) -> float:
    longest = (1 - q) / 8
    curvature = 2 / (1 - q - longest) ** 3
    return min(2 * height / (math.sqrt(slope * slope + 2 * curvature * height) - slope), longest)


@jitted
def _values_and_slopes(terms: Floats, tail: float, q: Floats) -> tuple[Floats, Floats]:
    """Evaluate each lane's series and its derivative, by Horner's rule."""
    values = np.empty(len(q))
    slopes = np.empty(len(q))
    for lane in range(len(q)):
        values[lane] = tail / (1 - q[lane])
        slopes[lane] = tail / (1 - q[lane]) ** 2
    odd = len(terms) % 2
    for lane in range(len(q) if odd else 0):
        values[lane], slopes[lane] = _with_term(values[lane], slopes[lane], q[lane], terms[0, lane])
    # Taking two terms at a time halves the stores, which are what limits the speed.
    for pair in range(len(terms) // 2):
        position = odd + 2 * pair
        for lane in range(len(q)):
            value, slope = _with_term(values[lane], slopes[lane], q[lane], terms[position, lane])
            values[lane], slopes[lane] = _with_term(value, slope, q[lane], terms[position + 1, lane])
    return values, slopes


@jitted
def _with_term(value: float, slope: float, q: float, term: float) -> tuple[float, float]:
    return value * q + term, slope * q + value
