"""The test of whether any Lorenz map has given kneading sequences.

Both branches of such a map rise, so it keeps the order of words. The separatrix that begins with + starts just right of
zero. No later part of either word that begins with + can therefore be smaller than it, and likewise on the left.
"""

import numpy as np

from kneadflow.base.types import Flags, Indices, Symbols
from kneadflow.words.jit import jitted


def admissible(one: Symbols, other: Symbols | None, lengths: Indices) -> Flags:
    """Tell whether a Lorenz map has each pair of words, as far as their first `lengths` symbols show.

    The words lie along the last axis. If `other` is None, it is the mirror image of `one`.
    """
    rows = np.ascontiguousarray(one).reshape(-1, one.shape[-1])
    others = rows if other is None else np.ascontiguousarray(other).reshape(rows.shape)
    found = np.empty(len(rows), np.bool_)
    _test_rows(rows, others, lengths.ravel(), other is None, found)
    return found.reshape(one.shape[:-1])


@jitted
def _test_rows(rows: Symbols, others: Symbols, lengths: Indices, is_symmetric: bool, found: Flags) -> None:
    for index in range(len(rows)):
        one = rows[index]
        other = others[index]
        length = lengths[index]
        if is_symmetric:
            found[index] = _is_bounded(one, one, 1, length) and _is_bounded(one, one, -1, length)
        else:
            found[index] = length == 0 or one[0] != other[0]
            for bound, word in ((one, one), (one, other), (other, one), (other, other)):
                found[index] = found[index] and _is_bounded(bound, word, 1, length)


@jitted
def _is_bounded(bound: Symbols, word: Symbols, sign: int, length: int) -> bool:
    """Tell whether no tail of sign × word that begins on the side of `bound` lies nearer to zero than `bound`."""
    matched = 0
    for position in range(1, length):
        symbol = sign * word[position]
        if symbol == bound[matched]:
            matched += 1
        elif matched and symbol != bound[0]:
            return False
        else:  # Tails that began within the match need no test: they are those of `bound` itself, made larger.
            matched = int(symbol == bound[0])
    return True
