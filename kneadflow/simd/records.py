"""All that one point carries through a routine, as one record of numbers with named fields."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.simd.code import Code, Table

Fields = dict[str, Table]  # a record as an emitter sees it, with one point a lane

RUNNING = 0  # the signal of a record that its routine has not finished with


class Layout:
    """Where each field lies in a record. The signal comes first, and in double-double all low parts last."""

    def __init__(self, arithmetic: type[Code] = Code, /, **sizes: int) -> None:
        self.arithmetic = arithmetic
        self.fields: dict[str, slice] = {}
        self.size = 0
        for name, size in {"signal": 1, **sizes}.items():
            self.fields[name] = slice(self.size, self.size + size)
            self.size += size


class Records:
    """The records of many points, with a writable view of each field."""

    def __init__(self, layout: Layout, count: int) -> None:
        self.layout = layout
        self.values = np.zeros((count, layout.size * layout.arithmetic.parts))

    def __getitem__(self, name: str) -> Floats:
        """A field of one number, as a vector over the points."""
        return self.values[:, self.layout.fields[name].start]

    def columns(self, name: str) -> Floats:
        return self.values[:, self.layout.fields[name]]
