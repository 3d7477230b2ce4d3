"""Describes an emitter and its arguments as text that is the same in every process, as a key for cached code."""

from dataclasses import fields, is_dataclass
from functools import partial
from inspect import ismethod

import sympy

from kneadflow.base.registry import Kind
from kneadflow.base.release import RELEASE


class _Indescribable(Exception):
    """Raised for a value whose description could leave out something that decides the code."""


def description_of(*parts: object) -> str | None:
    """Text that identifies `parts`, or None unless all are plain data or kneadflow's own and can be described in full.

    An object can describe itself through an attribute `identity`.
    """
    try:
        return repr((RELEASE, sympy.__version__, _described(parts)))
    except _Indescribable:
        return None


def _described(value: object) -> object:
    if value is None or isinstance(value, int | float | str | sympy.Basic):
        return value
    if isinstance(value, tuple | list):
        return [_described(item) for item in value]
    if isinstance(value, dict):
        return _described(list(value.items()))
    if isinstance(value, partial):
        return _described((value.func, value.args, value.keywords))
    if ismethod(value):
        return _described((value.__self__, value.__func__))
    if isinstance(value, Kind):
        return _described(type(value))
    if hasattr(value, "__qualname__"):
        if value.__module__.startswith("kneadflow.") and "<" not in value.__qualname__:
            return value.__module__, value.__qualname__
    elif hasattr(value, "identity"):
        return _described(value.identity)
    elif is_dataclass(value):
        return _described([type(value), *(getattr(value, field.name) for field in fields(value))])
    raise _Indescribable
