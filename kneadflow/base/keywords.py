"""Support for the keywords of public functions: a default that means "not given", and a check for unknown ones."""

import inspect
from collections.abc import Callable, Container, Mapping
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


def suggests_groups(
    groups: Mapping[str, Container[str]],
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Return `suggests_keywords` for a function that takes these `groups` of settings."""
    return lambda function: suggests_keywords(function, groups)


def suggests_keywords(
    function: Callable[Arguments, Result], groups: Mapping[str, Container[str]] | None = None
) -> Callable[Arguments, Result]:
    """Make a function refuse an unknown keyword as a config does: with an InputError that suggests a known one.

    `groups` has the keys of each keyword that takes a mapping of settings.
    """
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for key in keywords:
            if key in known:
                continue
            homes = [f"{group}={{{key!r}: …}}" for group, keys in (groups or {}).items() if key in keys]
            cure = f"write {' or '.join(homes)}" if homes else suggestion(key, known)
            raise InputError(f"unknown key {key!r}; {cure}")
        return function(*arguments, **keywords)

    return checked
