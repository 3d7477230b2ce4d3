"""All that one point carries through a routine, as one record of numbers with named fields.

A kind of record is a subclass of `Record` that declares its fields. The same class serves on both sides of a routine.
In an emitter a field is a `Table` with one point in each lane. In Python it is a writable NumPy view over many points.
"""

import copy
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np

from kneadflow.base.types import Floats, Indices
from kneadflow.simd.code import Code, Table

Value = TypeVar("Value")

RUNNING = 0  # A record has this signal until its routine has finished with it.


class Scalar:
    """A field of one number. In Python it is a vector over the points."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = meaning

    def __get__(self, record: "Record[Value]", owner: type) -> Value:
        """Give the field its type. This never runs for a layout's records, which hold their values as attributes."""
        raise AttributeError("a field has a value only in the records of a layout")


class Array(Scalar):
    """A field of as many numbers as the layout says. In Python it has a row for each point."""


class Record(Generic[Value]):
    """The base of all records. The fields of a base class come before those of its subclasses."""

    signal = Scalar("The reason why the routine has stopped with this record, or RUNNING.")

    layout: "Layout"
    values: Floats  # In Python, this holds the whole record of each point as a row.

    @classmethod
    def fields(cls) -> dict[str, Scalar]:
        bases = reversed(cls.__mro__)
        return {name: field for base in bases for name, field in vars(base).items() if isinstance(field, Scalar)}

    def replaced(self, **fields: Value) -> Self:
        """Return this record with other storage for some of its fields."""
        assert fields.keys() <= self.layout.places.keys()
        record = copy.copy(self)
        vars(record).update(fields)
        return record

    def copies(self, rows: Indices) -> Self:
        """Copy the records of the points in `rows`, for use in Python."""
        return cast(Self, self.layout.over(self.values.take(rows, axis=0)))

    def copy_shared_fields(self, source: "Record[Floats]", rows: Indices, shared: "type[Record[Any]]") -> None:
        """Copy the fields that a common base class declares, except the signal, from some `rows` of other records."""
        for name in shared.fields().keys() - Record.fields().keys():
            getattr(self, name)[:] = getattr(source, name)[rows]


class Layout:
    """The places of the fields in one kind of record. In double-double, all the low parts follow all the high ones."""

    def __init__(self, kind: type[Record[Any]], arithmetic: type[Code] = Code, /, **sizes: int) -> None:
        """Lay out the fields of `kind`, with the length of each `Array` taken from `sizes`."""
        self.kind = kind
        self.arithmetic = arithmetic
        self.places: dict[str, slice] = {}
        self.size = 0
        self._columns: dict[str, slice | int] = {}
        for name, field in kind.fields().items():
            size = sizes.pop(name) if isinstance(field, Array) else 1
            self.places[name] = slice(self.size, self.size + size)
            self._columns[name] = self.places[name] if isinstance(field, Array) else self.size
            self.size += size
        assert not sizes, f"{kind.__name__} has no such arrays: {sizes}"

    def zeros(self, count: int) -> Any:
        """Make the records of `count` points, for use in Python."""
        return self.over(np.zeros((count, self.size * self.arithmetic.parts)))

    def over(self, values: Floats) -> Any:
        """Name the columns of an array that has a record in each row."""
        return self._record({name: values[:, column] for name, column in self._columns.items()} | {"values": values})

    def in_lanes(self, lanes: Table) -> Any:
        """Name the parts of a routine's lanes, for use in an emitter."""
        return self._record({name: lanes.part(at.start, at.stop - at.start) for name, at in self.places.items()})

    def _record(self, attributes: dict[str, Any]) -> Any:
        record = self.kind()
        vars(record).update(attributes, layout=self)
        return record
