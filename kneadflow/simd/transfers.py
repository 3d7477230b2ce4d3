"""Moves numbers into records, out of them and between them, on any target. One kernel does it all."""

from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from kneadflow.base.types import Floats
from kneadflow.simd.kernels import Memory, Queue, Rows, begin_thread, end_thread, kernel_on, row_in_queue
from kneadflow.simd.records import Record
from kneadflow.simd.targets import Buffer, Target

Records = TypeVar("Records", bound=Record[Any])

NUMBER_BYTES = 8


class Columns(NamedTuple):
    """Some adjacent numbers in each row of a buffer. A buffer of one row serves for all rows."""

    target: Target
    buffer: Buffer
    start: int
    size: int


def field(records: Record[Any], name: str) -> Columns:
    place = records.layout.places[name]
    return Columns(records.target, records.values, place.start, place.stop - place.start)


def _whole(target: Target, buffer: Buffer) -> Columns:
    return Columns(target, buffer, 0, buffer.shape[1])


def copy(source: Columns, destination: Columns, queue: Queue | None = None) -> None:
    """Copy the columns of each row in `queue`."""
    target = destination.target
    rows = Rows.of(target, queue, destination.buffer)
    if rows.length == 0 or destination.size == 0:
        return
    assert source.size == destination.size and len(source.buffer) in (1, len(destination.buffer))
    arguments = []
    for each in (source, destination):
        stride = each.buffer.shape[1] if len(each.buffer) > 1 else 0
        arguments += [target.address(each.buffer) + each.start * NUMBER_BYTES, stride]
    kernel_on(target, _define_copy).launch(rows.length, rows.address, destination.size, *arguments)


def write(records: Record[Any], queue: Queue | None = None, **fields: ArrayLike) -> None:
    """Set fields of the records in `queue`. Each gets one value for all rows, or an array (row, entry) for all rows."""
    for name, values in fields.items():
        destination = field(records, name)
        rows = np.asarray(values, float)
        if rows.ndim < 2:
            rows = np.full((1, destination.size), rows)
        copy(_whole(records.target, records.target.upload(rows)), destination, queue)


def read(source: Columns) -> Floats:
    """Return a copy of some columns, as an array (row, entry)."""
    values = source.target.empty((len(source.buffer), source.size))
    copy(source, _whole(source.target, values))
    return source.target.download(values)


def repeated(record: Records, count: int, target: Target) -> Records:
    """Make `count` records on a target, each of which is a copy of one record on the CPU."""
    records = record.layout.empty(count, target)
    copy(_whole(target, target.upload(record.values)), _whole(target, records.values))
    return cast(Records, records)


def copy_records(source: Records, destination: Records, queue: Queue | None = None) -> None:
    copy(_whole(source.target, source.values), _whole(destination.target, destination.values), queue)


def _define_copy() -> Any:
    code, (place, queue, size, source, source_stride, destination, destination_stride) = begin_thread(6)
    row = row_in_queue(code, queue, place)
    with code.loop(0, size) as entry:
        value = Memory.at(code, source)[row * source_stride + entry]
        Memory.at(code, destination)[row * destination_stride + entry] = value
    return end_thread(code)
