"""A stand-in for a card, which runs the same kernels on the CPU. It is slow, and serves to test without a card.

It is as strict as a card: its memory is apart from Python's, is not cleared, and its threads run in no useful order.
Each of its warps has just one thread, so a vote is that thread's own.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from kneadflow.simd.code import begin_function
from kneadflow.simd.gpu.ptx import define_votes
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Kernel
from kneadflow.simd.vector import INT64

_THREADS = 32
_JUNK = 0x7F  # As a float64 or as a row, eight of these bytes are huge.


class StandInCard:
    """A card on the CPU. `most_bytes` is the most memory that it has held at once."""

    name = "stand-in for a GPU"

    def __init__(self) -> None:
        self.allocations: dict[int, NDArray[np.uint8]] = {}
        self.most_bytes = 0
        self._counting = threading.RLock()

    def load(self, define: Callable[[], Any], description: str | None) -> Kernel:
        kernel = CPU.load(lambda: _backwards(define()), description and f"{description} on the stand-in")
        return Kernel(lambda threads, *arguments: kernel.launch(threads, threads, *arguments), _THREADS)

    def allocate(self, size: int) -> int:
        memory = np.full(size, _JUNK, np.uint8)
        with self._counting:
            self.allocations[memory.ctypes.data] = memory
            self.most_bytes = max(self.most_bytes, sum(map(len, list(self.allocations.values()))))
        return memory.ctypes.data

    def free(self, address: int) -> None:
        with self._counting:
            del self.allocations[address]

    def write(self, address: int, array: NDArray[Any]) -> None:
        self.allocations[address][: array.nbytes] = array.reshape(-1).view(np.uint8)

    def read(self, address: int, array: NDArray[Any]) -> None:
        array.reshape(-1).view(np.uint8)[:] = self.allocations[address][: array.nbytes]


def _backwards(thread: Any) -> Any:
    """Define the thread that runs this one in the opposite order. Its first argument is the number of threads."""
    define_votes(thread.module, lambda builder, kind, flag: flag)
    function = ir.Function(
        thread.module, ir.FunctionType(ir.VoidType(), [INT64, *thread.function_type.args]), "backwards"
    )
    function.linkage = "internal"
    code = begin_function(function)
    index, threads, *arguments = function.args
    code.builder.call(thread, [(code.index(threads) - 1 - code.index(index)).value, *arguments])
    code.builder.ret_void()
    return function
