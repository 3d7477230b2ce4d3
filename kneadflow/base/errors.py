"""The errors that are a user's to mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class KneadflowError(Exception):
    """A failure whose message names the place, the cause and the cure."""


class InputError(KneadflowError, ValueError):
    """A model, a setting or an argument cannot be used as it is written."""


class SolveError(KneadflowError):
    """A bifurcation was not found. No number is given in its place."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the list."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), [choice.lower() for choice in choices], n=1)
    if nearest:
        return f"did you mean {next(choice for choice in choices if choice.lower() == nearest[0])!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none to choose from"
