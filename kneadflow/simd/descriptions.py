"""An emitter with its arguments as text that is the same in every process, by which its code is found again."""

from dataclasses import fields, is_dataclass
from functools import partial
from inspect import ismethod

import sympy

from kneadflow.base.registry import Kind
from kneadflow.base.release import RELEASE


class _Unknown(Exception):
    """Text could leave out something that decides the code."""


def description_of(*parts: object) -> str | None:
    """None unless every part is ours and can be told in full. An object can tell itself through `identity`."""
    try:
        return repr((RELEASE, sympy.__version__, _described(parts)))
    except _Unknown:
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
    raise _Unknown
