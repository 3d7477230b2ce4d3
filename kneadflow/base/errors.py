"""The errors that a user can correct. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class KneadflowError(Exception):
    """A failure whose message names the place, the cause and the cure.

    Notes
    -----
    Catching it catches `InputError` and `SolveError` too. Any other exception is a bug of ours.

    Examples
    --------
    >>> try:
    ...     kf.orbit("lorenz", {"r": 0.5})
    ... except kf.KneadflowError as error:
    ...     print(error)
    lorenz: no saddle with exactly one unstable direction was found; ...
    """


class InputError(KneadflowError, ValueError):
    """A model, a setting or an argument cannot be used as it is written.

    Notes
    -----
    It is also a `ValueError`. The command line ends with the status 2 for it.

    Examples
    --------
    >>> try:
    ...     kf.load_model("lorentz")
    ... except kf.InputError as error:
    ...     print(error)
    'lorentz' is no file and no built-in model; did you mean 'lorenz'?
    """


class SolveError(KneadflowError):
    """A bifurcation was not found. No number is given in its place.

    Notes
    -----
    The message says where the solver looked and why it stopped. A closer guess is the usual cure.

    Examples
    --------
    >>> try:
    ...     kf.t_point("lorenz", {"r": 10, "sigma": 10})
    ... except kf.SolveError as error:
    ...     print(error)
    no T-point near r=10, sigma=10: ...
    """


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The advice for an unknown name: the nearest known name, or else the list of all known names."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), [choice.lower() for choice in choices], n=1)
    if nearest:
        meant = next(choice for choice in choices if choice.lower() == nearest[0])
        return f"did you mean {meant!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none to choose from"
