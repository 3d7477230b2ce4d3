"""Brief work on each record of a batch, which takes the place of NumPy so that records can stay on their target.

An update's emitter is written as a routine's is, but has one lane and works on the records where they lie. It may
therefore branch and index as it likes. It sees only the leading part of a double-double number.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kneadflow.simd.code import Code, RuntimeIndex, Table
from kneadflow.simd.kernels import Memory, Queue, Rows, begin_thread, end_thread, kernel_on, row_in_queue
from kneadflow.simd.records import Layout, Record
from kneadflow.simd.vector import Mask

# Records go to the emitter with one row in their lane, and a whole number as a `RuntimeIndex`.
Operand = Record[Any] | int

_SIGNAL_ONLY = Layout(Record)


def update(emit: Callable[..., object], queue: Queue | None, records: Record[Any], *others: Operand) -> None:
    """Run `emit(code, records, *others)` on each row in `queue`. All the records must have the same rows."""
    _launch(emit, queue, [records, *others], 0, 0)


def select(emit: Callable[..., Mask], queue: Queue | None, records: Record[Any], *others: Operand) -> Queue:
    """Do as `update` does, and return the queue of the rows in which the emitter's result holds."""
    target = records.target
    length = len(records.values if queue is None else queue)
    chosen = target.empty((length,), np.int64)
    if length == 0:
        return chosen
    count = target.upload(np.zeros(1, np.int64))
    _launch(emit, queue, [records, *others], target.address(chosen), target.address(count))
    return chosen[: target.download(count)[0]]


def with_signal(records: Record[Any], signal: int, queue: Queue | None = None) -> Queue:
    """The queue of the records that have this signal, among those in `queue`."""
    return select(_emit_has_signal, queue, _SIGNAL_ONLY.over(records.values, records.target), signal)


def _emit_has_signal(code: Code, record: Record[Table], signal: RuntimeIndex) -> Mask:
    return record.signal.value.equals(code.real(signal))


def _launch(emit: Callable[..., object], queue: Queue | None, operands: list[Any], chosen: int, count: int) -> None:
    target = operands[0].target
    rows = Rows.of(target, queue, operands[0].values)
    if rows.length == 0:
        return
    layouts = tuple(each.layout if isinstance(each, Record) else None for each in operands)
    arguments = []
    for each in operands:
        arguments += [target.address(each.values), each.values.shape[1]] if isinstance(each, Record) else [int(each)]
    kernel_on(target, _define_update, emit, layouts).launch(rows.length, rows.address, chosen, count, *arguments)


def _define_update(emit: Callable[..., object], layouts: tuple[Layout | None, ...]) -> Any:
    """Define the thread for one place in a queue. It takes an address and a stride for each layout, or a number."""
    code, (place, queue, chosen, count, *arguments) = begin_thread(3 + sum(2 if each else 1 for each in layouts))
    row = row_in_queue(code, queue, place)
    remaining = iter(arguments)

    def next_operand(layout: Layout | None) -> Any:
        if layout is None:
            return next(remaining)
        memory = Memory.at(code, next(remaining))
        record = code.builder.bitcast(memory.pointer(row * next(remaining)), code.vector_type.as_pointer())
        return layout.in_lanes(code.table_at(record, layout.size))

    is_chosen = emit(code, *map(next_operand, layouts))
    if isinstance(is_chosen, Mask):
        with code.builder.if_then(code.builder.and_(is_chosen.any(), chosen.compare("!=", 0))):
            Memory.at(code, chosen)[Memory.at(code, count).count_up(0)] = row
    return end_thread(code)
