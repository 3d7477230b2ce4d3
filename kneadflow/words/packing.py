"""Words as they are stored: one bit a symbol, and a count of the symbols that exist."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kneadflow.base.errors import InputError
from kneadflow.base.types import Symbols


def unpack(words: NDArray[np.uint8], count: NDArray[np.uint16], length: int) -> Symbols:
    """+1 and −1, with 0 from each word's count on."""
    symbols = np.unpackbits(words, axis=-1, count=length).view(np.int8)
    symbols *= 2
    symbols -= 1
    short = count < length
    symbols[short] *= np.arange(length) < count[short][..., None]
    return symbols


def to_text(symbols: ArrayLike) -> str:
    return "".join("0+-"[symbol] for symbol in np.asarray(symbols))


def from_text(text: str) -> Symbols:
    text = text.replace("−", "-")
    if not text or set(text) - set("+-0"):
        raise InputError(f"{text!r} is not a word; write it with + and -, as in '+--+'")
    return np.array(["-0+".index(letter) - 1 for letter in text], np.int8)
