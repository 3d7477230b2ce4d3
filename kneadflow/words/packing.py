"""Words as they are stored: each symbol as its place in the alphabet, and a count of the symbols that exist."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, Alphabet, Symbols

_IN_CACHE = 2**17  # bytes
_WORDS_AT_ONCE = 512
# A block that repeats without end is written out to about this many symbols, and at least so many times.
_ENDLESS = 4000
_LEAST_REPEATS = 8


def bits_per_symbol(alphabet: Alphabet) -> int:
    return 1 if len(alphabet) <= 2 else 4


def alphabet_labels(alphabet: Alphabet) -> dict[str, list[int]]:
    """The attributes that record the alphabet of words. The binary alphabet needs none."""
    return {} if alphabet == BINARY else {"alphabet": list(alphabet)}


def unpack(words: NDArray[np.uint8], count: NDArray[np.uint16], length: int, alphabet: Alphabet = BINARY) -> Symbols:
    """Turn packed words into symbols, with 0 from each word's `count` on."""
    if bits_per_symbol(alphabet) == 1:
        packed = words.reshape(-1, words.shape[-1])
        step = max(_IN_CACHE // length, 1)
        symbols = np.empty((*words.shape[:-1], length), np.int8)
        for start in range(0, len(packed), step):
            bits = np.unpackbits(packed[start : start + step], axis=-1, count=length).view(np.int8)
            bits *= np.array(alphabet[-1] - alphabet[0]).astype(np.int8)  # Any overflow cancels in the sum.
            np.add(bits, alphabet[0], out=symbols.reshape(-1, length)[start : start + step])
    else:
        places = np.stack([words >> 4, words & 15], axis=-1).reshape(*words.shape[:-1], 2 * words.shape[-1])
        symbols = np.ascontiguousarray(np.array(alphabet, np.int8)[places[..., :length]])
    rows = symbols.reshape(-1, length)
    counts = count.reshape(-1)
    step = max(_IN_CACHE // length, 1)
    short = np.flatnonzero(counts < length)
    for start in range(0, len(short), step):  # A few rows are taken at a time, so that no second copy is made.
        part = short[start : start + step]
        rows[part] *= np.arange(length) < counts[part, None]
    return symbols


def places_in(alphabet: Alphabet, symbols: Symbols) -> Symbols:
    """Each symbol's place in the alphabet, from 1, and 0 for none."""
    table = np.zeros(256, np.int8)
    table[list(alphabet)] = np.arange(1, len(alphabet) + 1)
    return np.asarray(table[symbols.astype(np.uint8)])


def to_text(symbols: ArrayLike, alphabet: Alphabet = BINARY) -> str:
    """Write a word as text: in signs if it is binary, and otherwise in numbers."""
    values = np.asarray(symbols).tolist()
    return "".join("0+-"[symbol] for symbol in values) if alphabet == BINARY else " ".join(map(str, values))


def from_text(text: str) -> Symbols:
    text = "".join(text.replace("−", "-").split())
    if periodic := re.fullmatch(r"([-+]*)\(([-+]+)\)", text):  # A block in parentheses repeats, as in +-(+).
        text = periodic[1] + periodic[2] * max(_ENDLESS // len(periodic[2]), _LEAST_REPEATS)
    if "1" in text and set(text) <= set("01"):
        raise InputError(f"{text!r} is written in 0 and 1; write - for 0 and + for 1, since 0 means no symbol")
    if not text or set(text) - set("+-0"):
        raise InputError(f"{text!r} is not a word; write it with + and -, as in '+--+' or '+(-)'")
    return np.array(["-0+".index(letter) - 1 for letter in text], np.int8)


def by_position(symbols: Symbols) -> Symbols:
    """A copy of some words with the axis of their symbols first. Taken in blocks that fit the cache, it is quicker."""
    words = symbols.reshape(math.prod(symbols.shape[:-1]), symbols.shape[-1])
    transposed = np.empty(words.shape[::-1], words.dtype)
    for start in range(0, len(words), _WORDS_AT_ONCE):
        block = slice(start, start + _WORDS_AT_ONCE)
        transposed[:, block] = words[block].T
    return transposed.reshape(symbols.shape[-1], *symbols.shape[:-1])
