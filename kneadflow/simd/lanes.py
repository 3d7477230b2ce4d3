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
from kneadflow.process.progress import announced
from kneadflow.process.threads import stop_if_unwanted
from kneadflow.simd.code import Code
from kneadflow.simd.compiler import compiled, cpu
from kneadflow.simd.descriptions import description_of
from kneadflow.simd.records import RUNNING, Layout, Record
from kneadflow.simd.vector import INT64

log = logger(__name__)

Emitter = Callable[[Code, Any], None]  # Its second argument is a record in the lanes.

# Worker threads that all meet a new model at once should compile it once.
COMPILING = threading.RLock()
_DRIVER_TYPE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
_TURN_SECONDS = 0.05  # about how long the driver runs at a time
_FIRST_STEP_BUDGET = 16
_CACHE_LINE = 64
_FEW_VALUES = 70
_NOBODY = -1  # the holder of a lane whose result is not wanted


def register_width() -> int:
    features = cpu()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def native_width() -> int:
    """Lanes for any routine on this CPU: one 512-bit register, or two smaller ones."""
    return min(2 * register_width(), 8)


def width_for(values: int) -> int:
    """Lanes for a hot loop that keeps so many values alive. Two registers of them hide latency, while they fit."""
    return register_width() * (2 if values <= _FEW_VALUES else 1)


class Routine:
    """Machine code for what `emit` writes, for records of one layout."""

    seconds_compiling: ClassVar[float] = 0  # in this process, which an estimate of cost must leave out

    def __init__(self, emit: Emitter, layout: Layout, width: int) -> None:
        assert width & (width - 1) == 0, "LLVM pads other vectors, and so would misread the lanes"
        started = time.thread_time()
        self.width = width
        self._size = layout.size * layout.arithmetic.parts

        def source() -> str:
            module = ir.Module()
            _define_driver(module, _define_routine(module, emit, layout, width), self._size, width)
            return str(module)

        with announced("compiling the equations, which is done once for each model"):
            self._machine_code = compiled(source, description_of(emit, layout.arithmetic, str(layout.places), width))
        self._step_budget = _FIRST_STEP_BUDGET
        self._drive = _DRIVER_TYPE(self._machine_code.get_function_address("drive"))
        name = getattr(emit, "func", emit).__qualname__
        Routine.seconds_compiling += (seconds := time.thread_time() - started)
        log.debug(f"compiled or loaded {name} for {width} lanes in {seconds:.1f} s")

    def run(self, records: Record[Floats], queue: Indices) -> None:
        """Advance each record in `queue` until it raises its signal. Releases the GIL.

        The records may be longer than the routine's own, if they begin with its fields.
        """
        stop_if_unwanted()
        if len(queue):
            self.prepared(records, queue)()

    def prepared(self, records: Record[Floats], queue: Indices) -> Callable[[], None]:
        """`run`, for calling again and again."""
        memory = np.zeros((self._size + 1) * self.width + 2 + _CACHE_LINE // 8, np.int64)
        address = memory.ctypes.data
        starts = queue.astype(np.int64) * records.values.shape[1]
        arguments = address + -address % _CACHE_LINE, records.values.ctypes.data, starts.ctypes.data, len(starts)

        def drive(kept_alive: object = (memory, records.values, starts)) -> None:
            started = time.monotonic()
            while not self._drive(*arguments, step_budget := self._step_budget):
                stop_if_unwanted()
                seconds = (now := time.monotonic()) - started
                started = now
                self._step_budget = int(step_budget * _TURN_SECONDS / max(seconds, _TURN_SECONDS / 8)) + 1

        return drive


def _define_routine(module: Any, emit: Emitter, layout: Layout, width: int) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()] * 2), "routine")
    function.linkage = "internal"
    for argument in function.args:
        argument.add_attribute("noalias")
    function.attributes.add("noinline")
    # Otherwise every spilled register straddles two cache lines.
    function.attributes.alignstack = _CACHE_LINE
    code = _begin(function, layout.arithmetic, width)
    code.step_budget = function.args[1]
    lanes = code.table_at(code.builder.bitcast(function.args[0], code.vector_type.as_pointer()), layout.size)
    emit(code, layout.in_lanes(lanes))
    code.builder.ret_void()
    return function


def _begin(function: Any, arithmetic: type[Code], width: int) -> Code:
    code = arithmetic(ir.IRBuilder(function.append_basic_block("entry")), width)
    code.builder.branch(body := function.append_basic_block("body"))
    code.builder.position_at_end(body)
    return code


def _define_driver(module: Any, routine: Any, size: int, width: int) -> None:
    """drive(lanes, records, queue, count, step_budget), where `queue` holds the index at which each wanted record starts.

    It tells whether it has finished. Its progress is kept behind the lanes, where it must be zero at first.
    """
    function = ir.Function(module, ir.FunctionType(INT64, [*[INT64.as_pointer()] * 3, INT64, INT64]), "drive")
    lanes, records, queue, count, step_budget = function.args
    code = _begin(function, Code, width)
    builder = code.builder
    code.step_budget = builder.alloca(INT64)
    builder.store(step_budget, code.step_budget)

    def at(array: Any, index: Any) -> Any:
        return builder.gep(array, [index])

    taken, returned, holders = (at(lanes, INT64(size * width + offset)) for offset in range(3))

    def count_up(counter: Any) -> None:
        builder.store(builder.add(builder.load(counter), INT64(1)), counter)

    def copy(record: Any, lane: Any, *, into_lane: bool) -> None:
        with code.loop(0, size) as field:
            places = at(at(records, record), field.value), at(lanes, (field * width + lane).value)
            builder.store(builder.load(places[not into_lane]), places[into_lane])

    def swap(lane: Any) -> None:
        holder = builder.load(at(holders, lane.value))
        with builder.if_then(builder.icmp_signed("!=", holder, INT64(_NOBODY))):
            copy(holder, lane, into_lane=False)
            count_up(returned)
        # Once the queue is empty a lane reruns a record that nobody collects, so routines need no idle state.
        waiting = builder.icmp_signed("<", builder.load(taken), count)
        record = builder.load(at(queue, builder.select(waiting, builder.load(taken), INT64(0))))
        builder.store(builder.select(waiting, record, INT64(_NOBODY)), at(holders, lane.value))
        count_up(taken)
        copy(record, lane, into_lane=True)
        builder.store(INT64(RUNNING), at(lanes, lane.value))

    def round_() -> Any:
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
            builder.store(INT64(_NOBODY), at(holders, lane.value))
            builder.store(INT64(RUNNING + 1), at(lanes, lane.value))
    code.repeat(round_)
    finished = builder.icmp_signed("==", builder.load(returned), count)
    builder.store(builder.select(finished, INT64(0), builder.load(taken)), taken)
    builder.ret(builder.zext(finished, INT64))
