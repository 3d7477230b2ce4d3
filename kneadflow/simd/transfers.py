"""Moves numbers into records, out of them and between them, on any target."""

from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from kneadflow.base.types import Floats, Indices
from kneadflow.simd.kernels import Memory, Queue, Rows, begin_thread, end_thread, kernel_on, row_in_queue
from kneadflow.simd.records import Layout, Record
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
    return Columns(records.target, records.values, records.layout.places[name].start, records.layout.size_of(name))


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


def column(records: Record[Any], name: str) -> Floats:
    """Return a copy of a field of one number."""
    return read(field(records, name))[:, 0]


def repeated(record: Records, count: int, target: Target) -> Records:
    """Make `count` records on a target, each of which is a copy of one record on the CPU."""
    records = record.layout.empty(count, target)
    copy(_whole(target, target.upload(record.values)), _whole(target, records.values))
    return cast(Records, records)


def copy_records(source: Records, destination: Records, queue: Queue | None = None) -> None:
    copy(_whole(source.target, source.values), _whole(destination.target, destination.values), queue)


def continuing(layout: Layout, source: Record[Any], shared: type[Record[Any]], queue: Queue | None) -> Any:
    """Make records beside the `source`. Those in `queue` get the `shared` fields, with which both begin, and zeros."""
    records = layout.empty(len(source.values), source.target)
    size = layout.places[list(shared.fields())[-1]].stop
    zeros = _whole(source.target, source.target.upload(np.zeros((1, layout.numbers - size))))
    copy(Columns(source.target, source.values, 0, size), Columns(source.target, records.values, 0, size), queue)
    copy(zeros, Columns(source.target, records.values, size, zeros.size), queue)
    return records


def take(records: Records, rows: Indices) -> Records:
    """Make new records on the same target, which are copies of those in `rows`."""
    target = records.target
    taken = records.layout.empty(len(rows), target)
    if len(rows):
        sources = target.upload(rows.astype(np.int64))
        addresses = map(target.address, (sources, records.values, taken.values))
        kernel_on(target, _define_take).launch(len(rows), records.layout.numbers, *addresses)
    return cast(Records, taken)


def _define_take() -> Any:
    code, (row, size, sources, records, taken) = begin_thread(4)
    source = Memory.at(code, sources)[row]
    with code.loop(0, size) as entry:
        Memory.at(code, taken)[row * size + entry] = Memory.at(code, records)[source * size + entry]
    return end_thread(code)


def _define_copy() -> Any:
    code, (place, queue, size, source, source_stride, destination, destination_stride) = begin_thread(6)
    row = row_in_queue(code, queue, place)
    with code.loop(0, size) as entry:
        value = Memory.at(code, source)[row * source_stride + entry]
        Memory.at(code, destination)[row * destination_stride + entry] = value
    return end_thread(code)
