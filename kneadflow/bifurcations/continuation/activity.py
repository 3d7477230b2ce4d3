"""Tells the user what a long search is doing, and how far it has got."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from kneadflow.process.progress import with_reminders


@dataclass
class _Activity:
    """What a search is doing: its whole `work`, its present `stage`, and the `place` that it has reached."""

    work: str
    stage: str = ""
    place: str = ""

    def text(self) -> str:
        return "; ".join(filter(None, [self.work, self.stage, self.place]))


_CURRENT = ContextVar[_Activity]("activity")


@contextmanager
def with_reports(work: str) -> Iterator[None]:
    """Log the work once it has taken a while, with the stage and the place that were last reported."""
    activity = _Activity(work)
    token = _CURRENT.set(activity)
    try:
        with with_reminders(activity.text):
            yield
    finally:
        _CURRENT.reset(token)


def report_stage(stage: str) -> None:
    if activity := _CURRENT.get(None):
        activity.stage = stage
        activity.place = ""


def report_place(place: str) -> None:
    if activity := _CURRENT.get(None):
        activity.place = place
