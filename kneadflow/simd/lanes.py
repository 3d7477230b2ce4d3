"""Runs any number of points through the lanes of a vector routine.

All that a point carries is one record of numbers. A routine advances the records in its lanes until at least one has
raised its signal; the driver then swaps those for waiting ones. A paused record therefore resumes exactly, in any lane.
The driver itself returns many times a second, since Python sees Ctrl-C only then.

A processor runs one driver, with the lanes of a register or two. A GPU runs thousands on one queue, with a lane each.
"""

import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.code import Code, Index, RuntimeIndex, begin_function
from kneadflow.simd.kernels import KEPT_KERNELS, Memory, Queue, Rows, begin_thread, end_thread, kernel_on, row_in_queue
from kneadflow.simd.records import RUNNING, Layout, Record
from kneadflow.simd.targets import Kernel, Target, Width
from kneadflow.simd.vector import INT64, CodeStyle

# An emitter's second argument is the record in the lanes.
Emitter = Callable[[Code, Any], None]

USUAL_WIDTH = Width(most=8)  # This suits any routine on a processor: one 512-bit register, or two smaller ones.
# The driver runs for about this long before it returns to Python.
_CALL_SECONDS = 0.05
_FIRST_STEP_BUDGET = 16
_CACHE_LINE = 64
_MOST_UNROLLED = 128  # A record of more numbers than this is copied by a loop.
# This marks a lane whose result belongs to no record, and is discarded.
_NO_RECORD = -1
# The drivers keep their progress in one buffer, which is zero at first. These are its places: the number of records
# that were taken from the queue, the number of times that one was interrupted, and then each lane's row plus 1.
_TAKEN = 0
_INTERRUPTED = 1
_HELD = 2


class Routine:
    """The machine code for what `emit` writes, for records of one layout, on whichever target those lie.

    Routines that are alike share their code, so there is no need to keep one.
    """

    def __init__(self, emit: Emitter, layout: Layout, width: Width = USUAL_WIDTH) -> None:
        self.layout = layout
        self._emit = emit
        self.width = width
        self._drivers: dict[Target, _Driver] = {}

    def run(self, records: Record[Any], queue: Queue | None = None) -> None:
        """Advance each record in `queue` until it raises its signal, with the GIL released.

        The records may be longer than the routine's own, if they begin with its fields.
        """
        raise_if_cancelled()
        if len(records.values if queue is None else queue):
            self.prepare(records, queue)()

    def prepare(self, records: Record[Any], queue: Queue | None) -> Callable[[], None]:
        """Return a function that does what `run` does for these records, and is cheap to call repeatedly."""
        target = records.target
        if target not in self._drivers:
            lanes = target.lanes(self.width)
            assert lanes & (lanes - 1) == 0, "LLVM pads other vectors, and so would misread the lanes"
            kernel = kernel_on(target, _define_driver, self._emit, self.layout, lanes, target.style)
            self._drivers[target] = _driver_of(target, kernel, lanes)
        return self._drivers[target].prepare(records, queue)


class _Driver:
    """The compiled driver of one routine on one target, and the number of steps that it takes in `_CALL_SECONDS`."""

    def __init__(self, target: Target, kernel: Kernel, lanes: int) -> None:
        self._target = target
        self._kernel = kernel
        self._lanes = lanes
        self._step_budget = _FIRST_STEP_BUDGET

    def prepare(self, records: Record[Any], queue: Queue | None) -> Callable[[], None]:
        target = self._target
        rows = Rows.of(target, queue, records.values)
        warps = -(-min(rows.length, self._kernel.most_threads) // target.warp)
        threads = warps * target.warp
        progress = target.upload(np.zeros(_HELD + threads * self._lanes, np.int64))
        counters = progress[:_HELD]
        stride = records.values.shape[1]
        arguments = target.address(records.values), stride, rows.address, rows.length, target.address(progress)
        launch = partial(self._kernel.launch, threads, *arguments)
        taken_before = 0
        interrupted_before = 0

        # The kernel gets only addresses, so the default argument keeps their buffers alive.
        def drive(kept_alive: object = (records.values, rows)) -> None:
            nonlocal taken_before, interrupted_before
            while True:
                started = time.monotonic()
                step_budget = self._step_budget
                launch(taken_before, step_budget)
                taken, interrupted = target.download(counters).tolist()
                if interrupted == interrupted_before:
                    taken_before = taken
                    return
                interrupted_before = interrupted
                raise_if_cancelled()
                seconds = time.monotonic() - started
                self._step_budget = int(step_budget * _CALL_SECONDS / max(seconds, _CALL_SECONDS / 8)) + 1

        return drive


_driver_of = lru_cache(maxsize=KEPT_KERNELS)(_Driver)


def _define_routine(module: Any, emit: Emitter, layout: Layout, width: int, style: CodeStyle) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [INT64.as_pointer()] * 2), "routine")
    function.linkage = "internal"
    for argument in function.args:
        argument.add_attribute("noalias")
    if style.in_warp:
        # The record then stays in the thread's registers from one call to the next.
        function.attributes.add("alwaysinline")
    else:
        function.attributes.add("noinline")
        # Without an aligned stack, every spilled register would straddle two cache lines.
        function.attributes.alignstack = _CACHE_LINE
    code = begin_function(function, style, layout.arithmetic, width)
    code.step_budget = function.args[1]
    lanes = code.table_at(code.builder.bitcast(function.args[0], code.vector_type.as_pointer()), layout.size)
    emit(code, layout.in_lanes(lanes))
    code.builder.ret_void()
    return function


def _define_driver(emit: Emitter, layout: Layout, width: int, style: CodeStyle) -> Any:
    """Define the thread that feeds the `count` records of a queue to the routine, until it has spent its budget.

    Its counters in `progress` only grow, so it is told how many records were taken before this queue was begun.
    """
    code, (thread, records_at, stride, queue, count, progress_at, taken_before, step_budget) = begin_thread(7, style)
    builder = code.builder
    routine = _define_routine(builder.module, emit, layout, width, style)
    records = Memory.at(code, records_at)
    progress = Memory.at(code, progress_at)
    lanes = Memory.on_stack(code, layout.numbers * width)  # A lane's signal is its first field.
    rows = Memory.on_stack(code, width)
    budget = Memory.on_stack(code, 1)
    budget[0] = step_budget
    code.step_budget = budget.pointer()

    def for_each_lane(body: Callable[[Index], None]) -> None:
        code.for_each(0, width, body, unrolled=width == 1)

    def for_each_field(body: Callable[[Index], None]) -> None:
        code.for_each(0, layout.numbers, body, unrolled=layout.numbers <= _MOST_UNROLLED)

    def fetch(lane: Index, row: RuntimeIndex) -> None:
        def copy(field: Index) -> None:
            lanes[field * width + lane] = records[row * stride + field]

        for_each_field(copy)
        lanes[lane] = RUNNING

    def put_back(lane: Index) -> None:
        row = rows[lane]

        def copy(field: Index) -> None:
            records[row * stride + field] = lanes[field * width + lane]

        for_each_field(copy)

    def has_record(lane: Index) -> Any:
        return rows[lane].compare("!=", _NO_RECORD)

    def resume(lane: Index) -> None:
        rows[lane] = progress[_HELD + thread * width + lane] - 1
        lanes[lane] = RUNNING + 1
        with builder.if_then(has_record(lane)):
            fetch(lane, rows[lane])

    is_exhausted = Memory.on_stack(code, 1)
    is_exhausted[0] = 0
    is_busy = Memory.on_stack(code, 1)

    def swap(lane: Index) -> None:
        with builder.if_then(lanes[lane].compare("!=", RUNNING)):
            with builder.if_then(has_record(lane)):
                put_back(lane)
            rows[lane] = _NO_RECORD
            with builder.if_then(is_exhausted[0].compare("==", 0)):
                place = progress.count_up(_TAKEN) - taken_before
                is_exhausted[0] = 1
                with builder.if_then(place.compare("<", count)):
                    is_exhausted[0] = 0
                    rows[lane] = row_in_queue(code, queue, place)
            # Once the queue is empty a lane reruns a record and discards the result, so routines need no idle state.
            fetch(lane, code.index(builder.select(has_record(lane), rows[lane].value, spare.value)))
        with builder.if_then(has_record(lane)):
            is_busy[0] = 1

    def one_round() -> Any:
        is_busy[0] = 0
        for_each_lane(swap)
        goes_on = builder.and_(builder.vote("any", is_busy[0].compare("!=", 0)), budget[0].compare(">", 0))
        with builder.if_then(goes_on):
            builder.call(routine, [lanes.pointer(), code.step_budget])
            code.count_step()
        return builder.not_(goes_on)

    def interrupt(lane: Index) -> None:
        progress[_HELD + thread * width + lane] = rows[lane] + 1
        with builder.if_then(has_record(lane)):
            put_back(lane)
            progress.count_up(_INTERRUPTED)

    spare = row_in_queue(code, queue, code.index(INT64(0)))
    for_each_lane(resume)
    code.repeat(one_round)
    for_each_lane(interrupt)
    return end_thread(code)
