"""All that one point carries through a routine, as one record of numbers with named fields.

A kind of record is a subclass of `Record` that declares its fields. The same class serves on both sides of a routine.
In an emitter a field is a `Table` with one point in each lane. In Python it is a writable NumPy view over many points,
unless the records lie on a GPU. Code that serves both targets leaves the fields to `updates` and `transfers`.
"""

import copy
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np

from kneadflow.simd.code import Code, Table
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Buffer, Target

Value = TypeVar("Value")

RUNNING = 0  # A record has this signal until its routine has finished with it.


class Scalar:
    """A field of one number. In Python it is a vector over the points."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = meaning

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, record: "Record[Value]", owner: type) -> Value:
        """Make the NumPy view of this field. It then stays as an attribute of the record, which hides this method."""
        assert isinstance(record.values, np.ndarray), "Python cannot reach the fields of records that lie on a GPU"
        place = record.layout.places[self._name]
        view = record.values[:, place if isinstance(self, Array) else place.start]
        vars(record)[self._name] = view
        return cast(Value, view)


class Array(Scalar):
    """A field of as many numbers as the layout says. In Python it has a row for each point."""


class Record(Generic[Value]):
    """The base of all records. The fields of a base class come before those of its subclasses."""

    signal = Scalar("The reason why the routine has stopped with this record, or RUNNING.")

    layout: "Layout"
    target: Target
    values: Buffer  # In Python, this holds the whole record of each point as a row.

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


class Layout:
    """The places of the fields in one kind of record. In double-double, all the low parts follow all the high ones."""

    def __init__(self, kind: type[Record[Any]], arithmetic: type[Code] = Code, /, **sizes: int) -> None:
        """Lay out the fields of `kind`, with the length of each `Array` taken from `sizes`."""
        self.kind = kind
        self.arithmetic = arithmetic
        self.identity = (kind, arithmetic, tuple(sorted(sizes.items())))
        self.places: dict[str, slice] = {}
        self.size = 0
        for name, field in kind.fields().items():
            size = sizes.pop(name) if isinstance(field, Array) else 1
            self.places[name] = slice(self.size, self.size + size)
            self.size += size
        assert not sizes, f"{kind.__name__} has no such arrays: {sizes}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)

    def size_of(self, name: str) -> int:
        return int(self.places[name].stop - self.places[name].start)

    @property
    def numbers(self) -> int:
        """The number of float64 values in one record."""
        return self.size * self.arithmetic.parts

    def zeros(self, count: int) -> Any:
        """Make the records of `count` points on the CPU."""
        return self.over(np.zeros((count, self.numbers)))

    def empty(self, count: int, target: Target) -> Any:
        """Make the records of `count` points on a target, with undefined values."""
        return self.over(target.empty((count, self.numbers)), target)

    def over(self, values: Buffer, target: Target = CPU) -> Any:
        """Take the rows of a buffer as records. They may be longer than this layout, if they begin with its fields."""
        return self._record({"values": values, "target": target})

    def in_lanes(self, lanes: Table) -> Any:
        """Name the parts of a routine's lanes, for use in an emitter."""
        return self._record({name: lanes.part(at.start, at.stop - at.start) for name, at in self.places.items()})

    def _record(self, attributes: dict[str, Any]) -> Any:
        record = self.kind()
        vars(record).update(attributes, layout=self)
        return record
