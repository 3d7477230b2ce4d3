"""The types that several layers share."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Symbols = NDArray[np.int8]  # Words lie along the last axis, and hold 0 from where they are cut short.
Alphabet = tuple[int, ...]  # It lists the symbols that words may hold, in rising order.
Device = Literal["cpu", "gpu"]
Arrays = dict[str, NDArray[Any]]
Expression: TypeAlias = Any  # This stands for sympy.Expr, since SymPy ships no types.

BINARY: Alphabet = (-1, 1)
MAX_LETTERS = 16

SEPARATRICES = ("right", "left")  # These label the dimension "separatrix".
DIRECTIONS = ("up", "down")  # These label the dimension "direction" of a sweep.
