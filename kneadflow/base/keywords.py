"""Support for the keywords of public functions: a default that means "not given", and a check for unknown ones."""

import inspect
from collections.abc import Callable
from enum import Enum
from functools import wraps
from typing import ParamSpec, TypeVar

from kneadflow.base.errors import InputError, suggestion

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Omitted(Enum):
    """The default of a keyword for which None has a meaning of its own."""

    OMITTED = "omitted"

    def __repr__(self) -> str:
        return "OMITTED"


OMITTED = Omitted.OMITTED


def suggests_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function refuse an unknown keyword as a config does: with an InputError that suggests a known one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for key in keywords:
            if key not in known:
                raise InputError(f"unknown key {key!r}; {suggestion(key, known)}")
        return function(*arguments, **keywords)

    return checked
