"""The failures of a solve that no other guess would mend."""

from kneadflow.base.errors import SolveError


class RequestError(SolveError):
    """A failure whose cause lies in the model or the settings, and not in the guess. Its message ends with the cure."""


class TooLongError(RequestError):
    """The failure that an orbit needs more segments than are allowed."""

    def __init__(self) -> None:
        super().__init__("the orbit grew too long; raise `max_segments` under `tolerances`")


def most_telling(failures: list[SolveError]) -> SolveError:
    """Of the failures of several attempts, the first that names its own cure, or else simply the first."""
    return next((each for each in failures if isinstance(each, RequestError)), failures[0])
