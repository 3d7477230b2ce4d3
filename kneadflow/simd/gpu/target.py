"""The GPU as a target. A warp of 32 threads acts as one register, with a point in each thread."""

import math
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.targets import Buffer, Kernel, Target, Width
from kneadflow.simd.vector import CodeStyle

# The slowest orbits of a batch leave most of a card idle, for a few hundredths of the time of a batch this large.
MOST_POINTS = 2**21
MOST_BYTES = 2**31  # A batch takes at most this much of a card's memory.
_POLL_SECONDS = 0.05


class Card(Protocol):
    """All that is needed of a card. Any thread may call it, and each call returns once the card has done the work."""

    name: str

    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        """Do as `Target.load` does."""

    def allocate(self, size: int) -> int:
        """Return the address of so many new bytes."""

    def free(self, address: int) -> None:
        """Release an allocation. This never raises, since it also runs while an error unwinds."""

    def write(self, address: int, array: NDArray[Any]) -> None:
        """Copy a contiguous array to the card."""

    def read(self, address: int, array: NDArray[Any]) -> None:
        """Fill a contiguous array from the card."""


class _Allocation:
    """Memory on a card, which is released when the last buffer in it is dropped."""

    def __init__(self, card: Card, size: int) -> None:
        self.address = card.allocate(max(size, 1))
        weakref.finalize(self, card.free, self.address).atexit = False


@dataclass(frozen=True)
class CardBuffer:
    """An array on a card. Python cannot reach its values."""

    allocation: _Allocation
    shape: tuple[int, ...]
    dtype: DTypeLike

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, beginning: slice) -> "CardBuffer":
        assert isinstance(beginning, slice) and beginning == slice(beginning.stop), "only kernels can reach the values"
        return replace(self, shape=(min(int(beginning.stop), len(self)), *self.shape[1:]))


class Gpu(Target):
    """One card. It computes one batch at a time, which bounds its memory, while other threads write theirs."""

    warp = 32

    def __init__(self, card: Card) -> None:
        self.card = card
        self._turn = threading.Lock()

    @property
    def style(self) -> CodeStyle:
        return CodeStyle(in_warp=True)

    def lanes(self, width: Width) -> int:
        return 1

    @contextmanager
    def reserved(self) -> Iterator[None]:
        while not self._turn.acquire(timeout=_POLL_SECONDS):
            raise_if_cancelled()
        try:
            yield
        finally:
            self._turn.release()

    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        return self.card.load(define, description)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Buffer:
        return CardBuffer(_Allocation(self.card, math.prod(shape) * np.dtype(dtype).itemsize), shape, dtype)

    def upload(self, array: NDArray[Any]) -> Buffer:
        buffer = self.empty(array.shape, array.dtype)
        if array.size:
            self.card.write(self.address(buffer), np.ascontiguousarray(array))
        return buffer

    def download(self, buffer: Buffer) -> NDArray[Any]:
        array = np.empty(buffer.shape, buffer.dtype)
        if array.size:
            self.card.read(self.address(buffer), array)
        return array

    def address(self, buffer: Buffer) -> int:
        return int(buffer.allocation.address)


def largest_batch(point_bytes: int) -> int:
    """The most points that a card takes at a time, if each needs this much memory."""
    return min(MOST_POINTS, max(MOST_BYTES // point_bytes, 1))
