"""The one place that compiles kernels and keeps them, and the parts that all kernels share.

A kernel is a function that each of many threads runs, with its own index and the same arguments. On a processor the
threads take turns. Nothing is compiled before it first runs, and then for the target on which its records lie.
"""

import threading
import time
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir

from kneadflow.base.log import logger
from kneadflow.process.progress import with_reminders
from kneadflow.simd.code import Code, Index, RuntimeIndex, as_integer, begin_function
from kneadflow.simd.descriptions import description_of
from kneadflow.simd.targets import Buffer, Kernel, Target
from kneadflow.simd.vector import INT64, CodeStyle

log = logger(__name__)

# A queue is a buffer that lists some rows of a batch of records, in no particular order. None stands for all rows.
Queue: TypeAlias = Buffer

KEPT_KERNELS = 1024
_COMPILING = threading.RLock()
_FINDING = threading.Lock()
_seconds_compiling = 0.0


def seconds_compiling() -> float:
    """The time that this process has spent compiling, which an estimate of cost must leave out."""
    return _seconds_compiling


def kernel_on(target: Target, define: Callable[..., Any], *arguments: Any) -> Kernel:
    """The kernel whose thread `define(*arguments)` emits. Threads that all meet a new one at once compile it once."""
    with _FINDING:
        place = _place_of(target, define, _hashable(arguments))
    if not place:
        with _COMPILING:
            if not place:
                place.append(_load(target, partial(define, *arguments)))
    return place[0]


@lru_cache(maxsize=KEPT_KERNELS)
def _place_of(*key: Hashable) -> list[Kernel]:
    return []


def _hashable(value: Any) -> Hashable:
    """The value with each partial function as its parts, since two that are alike would not compare equal."""
    if isinstance(value, partial):
        return value.func, _hashable(value.args), _hashable(tuple(value.keywords.items()))
    return tuple(map(_hashable, value)) if type(value) is tuple else value


def _load(target: Target, define: "partial[Any]") -> Kernel:
    global _seconds_compiling
    started = time.thread_time()
    with with_reminders("compiling the equations, which is done once for each model"):
        kernel = target.load(define, description_of(define))
    seconds = time.thread_time() - started
    _seconds_compiling += seconds
    emit: Any = next((each for each in define.args if callable(each)), define)
    log.debug(f"compiled or loaded {getattr(emit, 'func', emit).__qualname__} in {seconds:.1f} s")
    return kernel


def begin_thread(arguments: int, style: CodeStyle | None = None) -> tuple[Code, list[RuntimeIndex]]:
    """Begin to emit the function of a kernel's thread. Return its code, and then its index and its arguments."""
    signature = ir.FunctionType(ir.VoidType(), [INT64] * (1 + arguments))
    function = ir.Function(ir.Module(), signature, "thread")
    function.linkage = "internal"
    function.attributes.add("alwaysinline")
    code = begin_function(function, style)
    return code, [code.index(each) for each in function.args]


def end_thread(code: Code) -> Any:
    code.builder.ret_void()
    return code.builder.function


class Memory:
    """The 64-bit words from an address on, as the code of a kernel reads and writes them."""

    def __init__(self, code: Code, pointer: Any) -> None:
        self._code = code
        self._pointer = pointer

    @classmethod
    def at(cls, code: Code, address: RuntimeIndex) -> "Memory":
        return cls(code, code.builder.inttoptr(address.value, INT64.as_pointer()))

    @classmethod
    def on_stack(cls, code: Code, size: int) -> "Memory":
        return cls(code, code.builder.bitcast(code.table(size).pointer, INT64.as_pointer()))

    def pointer(self, index: Index = 0) -> Any:
        return self._code.builder.gep(self._pointer, [as_integer(index)])

    def __getitem__(self, index: Index) -> RuntimeIndex:
        return self._code.index(self._code.builder.load(self.pointer(index), align=8))

    def __setitem__(self, index: Index, value: Index) -> None:
        self._code.builder.store(as_integer(value), self.pointer(index), align=8)

    def count_up(self, index: Index) -> RuntimeIndex:
        """Add 1 to a word that all threads share, and return its value before that."""
        return self._code.index(self._code.builder.atomic_rmw("add", self.pointer(index), INT64(1), "monotonic"))


def row_in_queue(code: Code, queue: RuntimeIndex, place: RuntimeIndex) -> RuntimeIndex:
    """The row at a place of the queue at this address. The address 0 stands for the queue of all rows."""
    row = Memory.on_stack(code, 1)
    row[0] = place
    with code.builder.if_then(queue.compare("!=", 0)):
        row[0] = Memory.at(code, queue)[place]
    return row[0]


class Rows(NamedTuple):
    """A queue as a kernel takes it. The address holds for as long as `buffer` lives."""

    address: int
    length: int
    buffer: Buffer = None

    @classmethod
    def of(cls, target: Target, queue: Queue | None, records: Buffer) -> "Rows":
        if queue is None or len(queue) == 0:
            return cls(0, len(records if queue is None else queue))
        if isinstance(queue, np.ndarray):
            queue = target.upload(queue.astype(np.int64, copy=False))
        return cls(target.address(queue), len(queue), queue)
