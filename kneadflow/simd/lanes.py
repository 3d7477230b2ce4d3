"""Compiles vector routines, and runs any number of points through their lanes.

All that a point carries is one record of numbers. A routine advances the records in its lanes until at least one has
raised its signal; the driver then swaps those for waiting ones. A paused record therefore resumes exactly, in any lane.
The driver itself returns many times a second, since Python sees Ctrl-C only then.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import numpy as np
from llvmlite import ir

from kneadflow.base.log import logger
from kneadflow.base.types import Floats, Indices
from kneadflow.process.progress import with_reminders
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.code import Code
from kneadflow.simd.compiler import compiled, cpu
from kneadflow.simd.descriptions import description_of
from kneadflow.simd.records import RUNNING, Layout, Record
from kneadflow.simd.vector import INT64

log = logger(__name__)

# An emitter's second argument is the record in the lanes.
Emitter = Callable[[Code, Any], None]

# Worker threads that all meet a new model at once should compile it once.
COMPILING = threading.RLock()
_DRIVER_TYPE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
# The driver runs for about this long before it returns to Python.
_CALL_SECONDS = 0.05
_FIRST_STEP_BUDGET = 16
_CACHE_LINE = 64
_FEW_VALUES = 70
_FEW_VALUES_WITH_AVX2 = 64
# This marks a lane whose result belongs to no record, and is discarded.
_NO_RECORD = -1


def register_width() -> int:
    """The number of float64 values in one vector register of this CPU."""
    features = cpu()[1].split(",")
    if "+avx512f" in features:
        return 8
    if "+avx" in features:
        return 4
    return 2


def has_avx2_registers() -> bool:
    """Whether this CPU has the 16 registers of 256 bits that came with AVX, and not the 32 of AVX-512 or of ARM."""
    return register_width() == 4


@cache
def native_width() -> int:
    """The number of lanes that suits any routine on this CPU: one 512-bit register, or two smaller ones."""
    return min(2 * register_width(), 8)


def width_for(values: int) -> int:
    """The number of lanes for a hot loop that keeps this many `values` alive.

    Two registers for each value hide latency, as long as the values are few enough to fit.
    """
    few = _FEW_VALUES_WITH_AVX2 if has_avx2_registers() else _FEW_VALUES
    return register_width() * (2 if values <= few else 1)


class Routine:
    """Machine code for what `emit` writes, for records of one layout."""

    # This totals the time that this process has spent compiling, which an estimate of cost must leave out.
    seconds_compiling: ClassVar[float] = 0

    def __init__(self, emit: Emitter, layout: Layout, width: int) -> None:
        assert width & (width - 1) == 0, "LLVM pads other vectors, and so would misread the lanes"
        started = time.thread_time()
        self.width = width
        self._size = layout.size * layout.arithmetic.parts

        def source() -> str:
            module = ir.Module()
            _define_driver(module, _define_routine(module, emit, layout, width), self._size, width)
            return str(module)

        with with_reminders("compiling the equations, which is done once for each model"):
            self._machine_code = compiled(source, description_of(emit, layout.arithmetic, str(layout.places), width))
        self._step_budget = _FIRST_STEP_BUDGET
        self._drive = _DRIVER_TYPE(self._machine_code.get_function_address("drive"))
        name = getattr(emit, "func", emit).__qualname__
        seconds = time.thread_time() - started
        Routine.seconds_compiling += seconds
        log.debug(f"compiled or loaded {name} for {width} lanes in {seconds:.1f} s")

    def run(self, records: Record[Floats], queue: Indices) -> None:
        """Advance each record in `queue` until it raises its signal, with the GIL released.

        The records may be longer than the routine's own, if they begin with its fields.
        """
        raise_if_cancelled()
        if len(queue):
            self.prepared(records, queue)()

    def prepared(self, records: Record[Floats], queue: Indices) -> Callable[[], None]:
        """Return a function that does what `run` does for these records, and is cheap to call repeatedly."""
        memory = np.zeros((self._size + 1) * self.width + 2 + _CACHE_LINE // 8, np.int64)
        address = memory.ctypes.data
        starts = queue.astype(np.int64) * records.values.shape[1]
        aligned_address = address + -address % _CACHE_LINE
        arguments = aligned_address, records.values.ctypes.data, starts.ctypes.data, len(starts)

        # The driver gets only addresses, so the default argument keeps their arrays alive.
        def drive(kept_alive: object = (memory, records.values, starts)) -> None:
            started = time.monotonic()
            while True:
                step_budget = self._step_budget
                finished = self._drive(*arguments, step_budget)
                if finished:
                    return
                raise_if_cancelled()
                now = time.monotonic()
                seconds = now - started
                started = now
                self._step_budget = int(step_budget * _CALL_SECONDS / max(seconds, _CALL_SECONDS / 8)) + 1

        return drive


def _define_routine(module: Any, emit: Emitter, layout: Layout, width: int) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()] * 2), "routine")
    function.linkage = "internal"
    for argument in function.args:
        argument.add_attribute("noalias")
    function.attributes.add("noinline")
    # Without an aligned stack, every spilled register would straddle two cache lines.
    function.attributes.alignstack = _CACHE_LINE
    code = _begin(function, layout.arithmetic, width)
    code.step_budget = function.args[1]
    lanes = code.table_at(code.builder.bitcast(function.args[0], code.vector_type.as_pointer()), layout.size)
    emit(code, layout.in_lanes(lanes))
    code.builder.ret_void()
    return function


def _begin(function: Any, arithmetic: type[Code], width: int) -> Code:
    code = arithmetic(ir.IRBuilder(function.append_basic_block("entry")), width)
    body = function.append_basic_block("body")
    code.builder.branch(body)
    code.builder.position_at_end(body)
    return code


def _define_driver(module: Any, routine: Any, size: int, width: int) -> None:
    """Define the function `drive(lanes, records, queue, count, step_budget)`, which feeds records to the routine.

    `queue` holds the index at which each wanted record starts. The function tells whether it has finished. It keeps its
    progress in the memory after the lanes, which must be zero at first.
    """
    function = ir.Function(module, ir.FunctionType(INT64, [*[INT64.as_pointer()] * 3, INT64, INT64]), "drive")
    lanes, records, queue, count, step_budget = function.args
    code = _begin(function, Code, width)
    builder = code.builder
    code.step_budget = builder.alloca(INT64)
    builder.store(step_budget, code.step_budget)

    def at(array: Any, index: Any) -> Any:
        return builder.gep(array, [index])

    taken, returned, lane_records = (at(lanes, INT64(size * width + offset)) for offset in range(3))

    def count_up(counter: Any) -> None:
        builder.store(builder.add(builder.load(counter), INT64(1)), counter)

    def copy(record: Any, lane: Any, *, into_lane: bool) -> None:
        with code.loop(0, size) as field:
            in_record = at(at(records, record), field.value)
            in_lane = at(lanes, (field * width + lane).value)
            if into_lane:
                builder.store(builder.load(in_record), in_lane)
            else:
                builder.store(builder.load(in_lane), in_record)

    def swap(lane: Any) -> None:
        old_record = builder.load(at(lane_records, lane.value))
        with builder.if_then(builder.icmp_signed("!=", old_record, INT64(_NO_RECORD))):
            copy(old_record, lane, into_lane=False)
            count_up(returned)
        # Once the queue is empty a lane reruns a record and discards the result, so routines need no idle state.
        waiting = builder.icmp_signed("<", builder.load(taken), count)
        record = builder.load(at(queue, builder.select(waiting, builder.load(taken), INT64(0))))
        builder.store(builder.select(waiting, record, INT64(_NO_RECORD)), at(lane_records, lane.value))
        count_up(taken)
        copy(record, lane, into_lane=True)
        builder.store(INT64(RUNNING), at(lanes, lane.value))

    def one_round() -> Any:
        with code.loop(0, width) as lane:
            has_signal = builder.icmp_signed("!=", builder.load(at(lanes, lane.value)), INT64(RUNNING))
            with builder.if_then(has_signal):
                swap(lane)
        finished = builder.icmp_signed("==", builder.load(returned), count)
        with builder.if_then(builder.not_(finished)):
            builder.call(routine, [lanes, code.step_budget])
        return builder.or_(finished, code.count_step())

    with builder.if_then(builder.icmp_signed("==", builder.load(taken), INT64(0))):
        builder.store(INT64(0), returned)
        with code.loop(0, width) as lane:
            builder.store(INT64(_NO_RECORD), at(lane_records, lane.value))
            builder.store(INT64(RUNNING + 1), at(lanes, lane.value))
    code.repeat(one_round)
    finished = builder.icmp_signed("==", builder.load(returned), count)
    builder.store(builder.select(finished, INT64(0), builder.load(taken)), taken)
    builder.ret(builder.zext(finished, INT64))
