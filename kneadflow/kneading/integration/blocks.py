"""Words under way, as the blocks of 64 bits in which lanes write them."""

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Alphabet, Flags, Indices
from kneadflow.kneading.integration.record import block_size
from kneadflow.words.packing import bits_a_symbol

Bits = NDArray[np.uint64]


class Blocks:
    """Each point's row of `values` holds its first `written` symbols, with a block's newest in its lowest bits."""

    def __init__(self, points: int, length: int, alphabet: Alphabet) -> None:
        self.length = length
        self.size = block_size(alphabet)
        self._bits = bits_a_symbol(alphabet)
        self.values = np.zeros((points, -(-length // self.size)), np.uint64)
        self.written = np.zeros(points, np.int64)
        self._shifts = self._unused(np.arange(1, self.size + 1))

    def pauses(self, held: int) -> list[int]:
        """The counts of symbols at which to collect them, from records that hold so many blocks."""
        return [*range(held * self.size, self.length, held * self.size), self.length]

    def collect(self, rows: Indices, start: int, stop: int, held: Bits, missing: NDArray[np.int64]) -> None:
        first = start // self.size
        last = -(-stop // self.size)
        self.written[rows] = stop - missing
        rows_or_all = slice(None) if len(rows) == len(held) else rows  # which copies faster
        self.values[rows_or_all, first:last] = held[rows_or_all, : last - first]

    def latest(self, rows: Indices, written: int, count: int) -> Bits:
        """The places in the alphabet of the last symbols. Both counts must be of whole blocks."""
        blocks = self.values[rows, (written - count) // self.size : written // self.size, None]
        return (blocks >> self._shifts & np.uint64(2**self._bits - 1)).reshape(len(rows), count)

    def repeat(self, rows: Indices, written: int, period: NDArray[np.uint8]) -> None:
        """Fill the rest of these words with the places in each one's `period`."""
        first = written // self.size
        symbols = period.shape[-1]
        distinct = np.tile(period, self.size).reshape(len(rows), symbols, self.size)
        blocks = np.bitwise_or.reduce(distinct << self._shifts, axis=-1)
        self.values[rows, first:] = blocks[:, np.arange(self.values.shape[1] - first) % symbols]
        self.values[rows, -1] >>= np.uint64(-self.length % self.size * self._bits)
        self.written[rows] = self.length

    def packed(self, ones: Flags) -> NDArray[np.uint8]:
        """As words are stored. The rest of a word is filled with 1 bits where `ones` is set."""
        values = self.values.astype(">u8")
        short = np.flatnonzero(self.written < self.length)
        starts = np.arange(0, self.length, self.size)
        sizes, counts = (np.clip(n - starts, 0, self.size) for n in (self.length, self.written[short, None]))
        values[:, -1] <<= self._unused(sizes[-1])
        padding = ~np.uint64(0) << self._unused(sizes) & ~(~np.uint64(0) << self._unused(counts))
        values[short] = self.values[short] << self._unused(counts) | padding * ones[short, None]
        return values.view(np.uint8)[:, : -(-self.length * self._bits // 8)]

    def _unused(self, symbols: NDArray[np.int64]) -> Bits:
        """The bits that are left in a block. NumPy, unlike C, defines a shift by all 64."""
        return ((self.size - symbols) * self._bits).astype(np.uint64)
