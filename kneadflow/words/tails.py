"""What a word does in the long run: its period, or else its complexity (after Malykh et al. 2020)."""

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Alphabet, Symbols
from kneadflow.words.jit import jitted
from kneadflow.words.packing import places_in

Counts = NDArray[np.int32]


def periodic_tail(symbols: Symbols) -> tuple[Counts, Symbols]:
    """Return the least period of each word along the last axis, and the repeated block padded with 0.

    The period is 0 unless a block repeats at least twice. The block is the smallest rotation, with − before +, so that
    one orbit has one block wherever it is entered.
    """
    rows = np.ascontiguousarray(symbols).reshape(-1, symbols.shape[-1])
    periods = np.zeros(len(rows), np.int32)
    blocks = np.zeros((len(rows), rows.shape[1] // 2), np.int8)
    _periods(rows, periods, blocks, np.zeros(rows.shape[1], np.int32))
    return periods.reshape(symbols.shape[:-1]), blocks.reshape(*symbols.shape[:-1], blocks.shape[1])


def complexity(symbols: Symbols, alphabet: Alphabet) -> Counts:
    """The number of phrases of Lempel and Ziv (1976) along the last axis, and 0 for a word that is cut short."""
    rows = np.ascontiguousarray(places_in(alphabet, symbols)).reshape(-1, symbols.shape[-1])
    counts = np.zeros(len(rows), np.int32)
    _phrases(rows, counts, np.zeros((2 * rows.shape[1] + 1, 2 + len(alphabet)), np.int32))
    return counts.reshape(symbols.shape[:-1])


@jitted
def _periods(rows: Symbols, periods: Counts, blocks: Symbols, borders: Counts) -> None:
    length = rows.shape[1]
    for index in range(len(rows)):
        if rows[index, length - 1] == 0:
            continue
        # A word's least period is its length less its longest border (Knuth, Morris and Pratt).
        border = 0
        for position in range(1, length):
            while border and rows[index, position] != rows[index, border]:
                border = borders[border - 1]
            border += rows[index, position] == rows[index, border]
            borders[position] = border
        period = length - border
        if 2 * period > length:
            continue
        # The least rotation is found by comparing the best start so far with each rival start.
        best = 0
        rival = 1
        matched = 0
        while rival < period and matched < period:
            difference = rows[index, best + matched] - rows[index, rival + matched]
            if difference == 0:
                matched += 1
            elif difference < 0:
                rival = rival + matched + 1
                matched = 0
            else:
                best = max(best + matched + 1, rival)
                rival = best + 1
                matched = 0
        periods[index] = period
        for position in range(period):
            blocks[index, position] = rows[index, best + position]


# A state of the suffix automaton is a row: its suffix link, the length of its longest string, and then a transition for
# each letter.
_LINK = 0
_LONGEST = 1


@jitted
def _phrases(rows: Symbols, counts: Counts, states: Counts) -> None:
    """Count the Lempel-Ziv phrases of each row into `counts`.

    A phrase ends once it is no substring of all that precedes its last symbol, which a suffix automaton tells at once.
    """
    for index in range(len(rows)):
        if rows[index, rows.shape[1] - 1] == 0:
            continue
        for column in range(states.shape[1]):
            states[0, column] = 0
        states[0, _LINK] = -1
        size = 1
        whole = 0
        phrase = 0
        phrase_length = 0
        for position in range(rows.shape[1]):
            letter = _LONGEST + rows[index, position]
            counts[index] += phrase_length == 0
            phrase = states[phrase, letter]
            phrase_length = phrase_length + 1 if phrase else 0
            new_size = _extend(states, size, whole, letter)
            whole = size
            size = new_size
            # The extension may just have split the phrase's state.
            if phrase and states[states[phrase, _LINK], _LONGEST] >= phrase_length:
                phrase = states[phrase, _LINK]


@jitted
def _extend(states: Counts, size: int, whole: int, letter: int) -> int:
    """Append a letter to the automaton, and return its new size. The state of the whole text becomes `size`."""
    new = size
    state = whole
    for column in range(states.shape[1]):
        states[new, column] = 0
    states[new, _LONGEST] = states[whole, _LONGEST] + 1
    while state >= 0 and not states[state, letter]:
        link = states[state, _LINK]
        states[state, letter] = new
        state = link
    if state < 0:
        return size + 1
    target = states[new, _LINK] = states[state, letter]
    if states[target, _LONGEST] == states[state, _LONGEST] + 1:
        return size + 1
    clone = new + 1
    for column in range(states.shape[1]):
        states[clone, column] = states[target, column]
    states[clone, _LONGEST] = states[state, _LONGEST] + 1
    states[target, _LINK] = states[new, _LINK] = clone
    while state >= 0 and states[state, letter] == target:
        link = states[state, _LINK]
        states[state, letter] = clone
        state = link
    return size + 2
