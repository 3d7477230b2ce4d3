"""Compiles vector routines with numba, and runs any number of points through their lanes.

All that a point carries is one record of numbers. A routine advances the records in its lanes until at least one has
raised its signal; the driver then swaps those for waiting ones. A paused record therefore resumes exactly, in any lane.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.extending import intrinsic

from kneadflow.base.log import logger
from kneadflow.base.types import Indices
from kneadflow.simd.code import Code
from kneadflow.simd.records import RUNNING, Fields, Layout, Records

log = logger(__name__)

# Worker threads that all meet a new model at once should compile it once.
COMPILING = threading.RLock()
_ROUTINE_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_CACHE_LINE = 64


@cache
def native_width() -> int:
    """Lanes for this CPU: one 512-bit register, or two smaller ones. More hide latency, but spill coefficients."""
    features = (numba.config.CPU_FEATURES or binding.get_host_cpu_features().flatten()).split(",")
    return 8 if "+avx" in features else 4


class Routine:
    """Machine code for what `emit` writes, for records of one layout."""

    def __init__(self, emit: Callable[[Code, Fields], None], layout: Layout, width: int) -> None:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            builder.call(_define(builder.module, emit, layout, width), arguments)
            return context.get_dummy_value()

        assert width & (width - 1) == 0, "LLVM pads other vectors, and so would misread the lanes"
        signature = numba.void(numba.types.voidptr)
        body = intrinsic(lambda typing_context, lanes: (signature, generate))
        self.width = width
        started = time.monotonic()
        self._compiled = numba.cfunc(signature, error_model="numpy")(lambda lanes: body(lanes))
        name = getattr(emit, "func", emit).__name__
        log.debug(f"compiled {name} for {width} lanes in {time.monotonic() - started:.1f} s")

    def run(self, records: Records, queue: Indices) -> None:
        """Advance each record in `queue` until it raises its signal. Releases the GIL."""
        if len(queue) == 0:
            return
        size = records.values.shape[1] * self.width
        memory = np.empty(size + _CACHE_LINE // 8, np.int64)
        skip = -memory.ctypes.data % _CACHE_LINE // 8
        lanes = memory[skip : skip + size].reshape(-1, self.width)
        routine = _ROUTINE_TYPE(self._compiled.address)
        holders = np.empty(self.width, np.intp)
        _drive(routine, lanes.ctypes.data, lanes, holders, records.values.view(np.int64), np.ascontiguousarray(queue))


def _define(module: Any, emit: Callable[[Code, Fields], None], layout: Layout, width: int) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer()]), "routine")
    function.linkage = "internal"
    function.args[0].add_attribute("noalias")
    # Inlined, the routine would be compiled once more for each of numba's wrappers.
    function.attributes.add("noinline")
    # Otherwise every spilled register straddles two cache lines.
    function.attributes.alignstack = _CACHE_LINE
    code = layout.arithmetic(ir.IRBuilder(function.append_basic_block("entry")), width)
    code.builder.branch(body := function.append_basic_block("body"))
    code.builder.position_at_end(body)
    lanes = code.table_at(code.builder.bitcast(function.args[0], code.vector_type.as_pointer()), layout.size)
    emit(code, {name: lanes.part(at.start, at.stop - at.start) for name, at in layout.fields.items()})
    code.builder.ret_void()
    return function


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _drive(routine: Any, address: int, lanes: Any, holders: Any, records: Any, queue: Any) -> None:
    size, width = lanes.shape
    for lane in range(width):
        holders[lane] = -1
        lanes[0, lane] = 1
    taken = returned = 0
    while True:
        for lane in range(width):
            if lanes[0, lane] == RUNNING:
                continue
            if holders[lane] >= 0:
                for field in range(size):
                    records[holders[lane], field] = lanes[field, lane]
                returned += 1
            # Once the queue is empty a lane reruns a record that nobody collects, so routines need no idle state.
            holders[lane] = queue[taken] if taken < len(queue) else -1
            point = queue[taken if taken < len(queue) else 0]
            taken += 1
            for field in range(size):
                lanes[field, lane] = records[point, field]
            lanes[0, lane] = RUNNING
        if returned == len(queue):
            return
        routine(address)
