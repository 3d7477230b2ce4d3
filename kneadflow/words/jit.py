"""Compilation with numba, for the loops over symbols that NumPy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jitted(function: Function) -> Function:
    """Compile a function on its first use, and keep the machine code on disk if there is a place for it."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # Neither the package nor the home folder can be written.
        return cast(Function, numba.njit(function, **options))
