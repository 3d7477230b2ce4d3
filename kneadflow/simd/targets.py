"""The hardware that code is made for. A target decides the width, the style of code, the compiler, and the memory.

No result depends on the target. Whatever differs between a processor and a GPU stands behind this one interface.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kneadflow.simd.vector import CodeStyle

# A buffer is an array in a target's memory. It has a length and a shape, and `buffer[:count]` is its beginning. Only on
# the processor is it a NumPy array, whose values Python can reach.
Buffer: TypeAlias = Any


@dataclass(frozen=True)
class Width:
    """What a routine asks of its number of lanes: its hot loop keeps so many `values` alive, and takes at `most`."""

    values: int = 0
    most: int = 16


class Kernel(NamedTuple):
    """Compiled code. `launch(threads, *arguments)` runs it once for each thread, with arguments that are all integers.

    `most_threads` is the number of threads that can run at once.
    """

    launch: Callable[..., None]
    most_threads: int


class Target(ABC):
    """A processor or a GPU."""

    warp: int  # The number of threads that step together, and so must all be launched.

    @property
    @abstractmethod
    def style(self) -> CodeStyle:
        """What the emitters must know of this target."""

    @abstractmethod
    def lanes(self, width: Width) -> int:
        """The number of lanes in each thread of a routine."""

    @abstractmethod
    def reserved(self) -> AbstractContextManager[object]:
        """A context in which the calling thread may compute one batch."""

    @abstractmethod
    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        """Compile the LLVM function `thread(index, *arguments)` that `define` returns, or fetch it from the cache.

        A `description` must cover all that decides the code, so that cached code is found without calling `define`.
        """

    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Buffer:
        """Allocate a buffer, whose values are undefined."""

    @abstractmethod
    def upload(self, array: NDArray[Any]) -> Buffer:
        """Return a buffer with the values of an array. The two may share their memory."""

    @abstractmethod
    def download(self, buffer: Buffer) -> NDArray[Any]:
        """Return the values of a buffer, once all launched kernels have ended. The two may share their memory."""

    @abstractmethod
    def address(self, buffer: Buffer) -> int:
        """The address that kernels know a buffer by. It holds for as long as the buffer lives."""
