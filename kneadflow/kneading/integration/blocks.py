"""Words that are still being written, held as the blocks of 64 bits in which lanes write them."""

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Alphabet, Flags, Indices
from kneadflow.kneading.integration.record import block_size
from kneadflow.words.packing import bits_per_symbol

Bits = NDArray[np.uint64]


class Blocks:
    """The words of a batch of points, as far as they have been written.

    Each point's row of `values` holds its first `written` symbols. The newest symbol of a block is in its lowest bits.
    """

    def __init__(self, points: int, length: int, alphabet: Alphabet) -> None:
        self.length = length
        self.size = block_size(alphabet)
        self._bits = bits_per_symbol(alphabet)
        self.values = np.zeros((points, -(-length // self.size)), np.uint64)
        self.written = np.zeros(points, np.int64)
        self._shifts = self._unused(np.arange(1, self.size + 1))

    def pauses(self, held: int) -> list[int]:
        """The counts of symbols at which to collect the blocks, from records that can hold `held` blocks each."""
        return [*range(held * self.size, self.length, held * self.size), self.length]

    def collect(self, rows: Indices, start: int, stop: int, held: Bits, missing: NDArray[np.int64]) -> None:
        """Copy the symbols from `start` to `stop` out of the `held` blocks, which lack the last `missing` of them."""
        first = start // self.size
        last = -(-stop // self.size)
        self.written[rows] = stop - missing
        rows_or_all = slice(None) if len(rows) == len(held) else rows  # A slice copies faster.
        self.values[rows_or_all, first:last] = held[rows_or_all, : last - first]

    def latest(self, rows: Indices, written: int, count: int) -> Bits:
        """Return the last `count` of the `written` symbols, as places in the alphabet.

        Both numbers must be multiples of the block size.
        """
        blocks = self.values[rows, (written - count) // self.size : written // self.size, None]
        return (blocks >> self._shifts & np.uint64(2**self._bits - 1)).reshape(len(rows), count)

    def repeat(self, rows: Indices, written: int, period: NDArray[np.uint8]) -> None:
        """Fill the rest of these words by repeating each one's `period`, which holds places in the alphabet."""
        first = written // self.size
        symbols = period.shape[-1]
        distinct = np.tile(period, self.size).reshape(len(rows), symbols, self.size)
        blocks = np.bitwise_or.reduce(distinct << self._shifts, axis=-1)
        self.values[rows, first:] = blocks[:, np.arange(self.values.shape[1] - first) % symbols]
        self.values[rows, -1] >>= np.uint64(-self.length % self.size * self._bits)
        self.written[rows] = self.length

    def packed(self, ones: Flags) -> NDArray[np.uint8]:
        """Return the words as the bytes that a store holds.

        The rest of a short word is filled with 1 bits where `ones` is set, and otherwise with 0 bits.
        """
        values = self.values.astype(">u8")
        short = np.flatnonzero(self.written < self.length)
        starts = np.arange(0, self.length, self.size)
        sizes = np.clip(self.length - starts, 0, self.size)
        counts = np.clip(self.written[short, None] - starts, 0, self.size)
        values[:, -1] <<= self._unused(sizes[-1])
        padding = ~np.uint64(0) << self._unused(sizes) & ~(~np.uint64(0) << self._unused(counts))
        values[short] = self.values[short] << self._unused(counts) | padding * ones[short, None]
        return values.view(np.uint8)[:, : -(-self.length * self._bits // 8)]

    def _unused(self, symbols: NDArray[np.int64]) -> Bits:
        """The number of bits that are free in a block of so many symbols.

        It may be 64, which is safe as a shift because NumPy, unlike C, defines that.
        """
        return ((self.size - symbols) * self._bits).astype(np.uint64)
