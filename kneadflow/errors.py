"""The errors that are a user's to mend. The command line prints them without a traceback."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterable
from difflib import get_close_matches


class KneadflowError(Exception):
    """A failure whose message names the place, the cause and the cure."""


class InputError(KneadflowError, ValueError):
    """A model, a setting or an argument cannot be used as it is written."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the list."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), [choice.lower() for choice in choices], n=1)
    if nearest:
        return f"did you mean {next(choice for choice in choices if choice.lower() == nearest[0])!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none to choose from"


def report_errors(program: Callable[[], None]) -> int:
    """Run a program and return its exit status, printing one line for a failure that is not a bug of ours."""
    # Start-up makes a million long-lived objects, and the collector would otherwise spend a second on them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        program()
    except KneadflowError as error:
        print(f"kneadflow: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"kneadflow: error: {place}{error.strerror or error}; mend that and run again", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("kneadflow: interrupted; what was finished is kept", file=sys.stderr)
        return 130
    return 0
