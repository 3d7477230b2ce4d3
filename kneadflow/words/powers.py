"""Long words in short form: a block that repeats many times becomes a power, as in +(−)³²."""

from typing import NamedTuple

_LONGEST_BLOCK = 3
_LEAST_REPEATS = 4
_LEAST_SYMBOLS = 8  # A shorter run is easier to read as it is.


class Power(NamedTuple):
    """Some symbols, and how many times they stand in a row."""

    symbols: list[str]
    repeats: int


def as_powers(word: str) -> list[Power]:
    """Split the text of a word into its long runs, and single symbols between them."""
    symbols = word.split() if any(letter in "123456789" for letter in word) else list(word)
    parts = []
    start = 0
    while start < len(symbols):
        part = _power_at(symbols, start)
        parts.append(part)
        start += len(part.symbols) * part.repeats
    return parts


def _power_at(symbols: list[str], start: int) -> Power:
    for size in range(1, _LONGEST_BLOCK + 1):
        block = symbols[start : start + size]
        repeats = 1
        while symbols[start + repeats * size : start + (repeats + 1) * size] == block:
            repeats += 1
        if repeats >= _LEAST_REPEATS and repeats * size >= _LEAST_SYMBOLS:
            return Power(block, repeats)
    return Power([symbols[start]], 1)
