"""Words under way, as the blocks of 64 bits in which lanes write them."""

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Alphabet, Flags, Indices
from kneadflow.kneading.writing import block_size
from kneadflow.words.packing import bits_a_symbol

Bits = NDArray[np.uint64]


class Blocks:
    """Each point's row of `values` holds its first `written` symbols, with a block's newest in its lowest bits."""

    def __init__(self, points: int, length: int, alphabet: Alphabet) -> None:
        self.length, self.size, self._bits = length, block_size(alphabet), bits_a_symbol(alphabet)
        self.values = np.zeros((points, -(-length // self.size)), np.uint64)
        self.written = np.zeros(points, np.int64)

    def pauses(self, held: int) -> list[int]:
        """The counts of symbols at which to collect them, from records that hold so many blocks."""
        return [*range(held * self.size, self.length, held * self.size), self.length]

    def collect(self, rows: Indices, start: int, stop: int, held: Bits, missing: NDArray[np.int64]) -> None:
        first, last = start // self.size, -(-stop // self.size)
        self.written[rows] = stop - missing
        self.values[:, first:last] = held[:, : last - first]

    def packed(self, ones: Flags) -> NDArray[np.uint8]:
        """As words are stored. The rest of a word is filled with 1 bits where `ones` is set."""
        values, short = self.values.astype(">u8"), np.flatnonzero(self.written < self.length)
        starts = np.arange(0, self.length, self.size)
        sizes, counts = (np.clip(n - starts, 0, self.size) for n in (self.length, self.written[short, None]))
        values[:, -1] <<= self._unused(sizes[-1])
        padding = ~np.uint64(0) << self._unused(sizes) & ~(~np.uint64(0) << self._unused(counts))
        values[short] = self.values[short] << self._unused(counts) | padding * ones[short, None]
        return values.view(np.uint8)[:, : -(-self.length * self._bits // 8)]

    def _unused(self, symbols: NDArray[np.int64]) -> Bits:
        """The bits that are left in a block. NumPy, unlike C, defines a shift by all 64."""
        return ((self.size - symbols) * self._bits).astype(np.uint64)
