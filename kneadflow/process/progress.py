"""Progress reports for long work: what it is and the time left, as a bar on a terminal or as lines in a log."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from tqdm import tqdm

from kneadflow.base.log import logger
from kneadflow.process.threads import keeping_interrupts

log = logger(__name__)

_QUIET_SECONDS = 2
_LINE_SECONDS = 10
_REMINDER_SECONDS = 300


@contextmanager
def with_reminders(work: str | Callable[[], str | None]) -> Iterator[None]:
    """Log what the work is once it has taken a while, and at ever longer intervals after that.

    `work` is the text, or a function that returns it. The function may return None to skip a reminder.
    """
    ended = threading.Event()
    started = time.monotonic()

    def remind() -> None:
        wait = _QUIET_SECONDS
        while not ended.wait(wait):
            text = work if isinstance(work, str) else work()
            if text:
                log.info(f"{text} ({tqdm.format_interval(time.monotonic() - started)} so far)")
            wait = min(max(2 * wait, _LINE_SECONDS), _REMINDER_SECONDS)

    threading.Thread(target=remind, name="reminder of kneadflow", daemon=True).start()
    try:
        with keeping_interrupts():
            yield
    finally:
        ended.set()


class Progress:
    """Reports how many of `total` points are done, as a bar on a terminal or else as lines in the log."""

    def __init__(self, label: str, total: int, done: int = 0, activity: str = "following orbits") -> None:
        self.label = label
        self._activity = activity
        self.total = total
        self.done = done
        self._done_at_start = done
        self._done_at_last_reminder = done
        self._reminders = with_reminders(self._reminder_text)
        self._started = time.monotonic()
        self._last_line_time = self._started
        self._bar: Any = None

    def advance(self, points: int) -> None:
        self.done += points
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(points)
        elif points and now - self._last_line_time >= _LINE_SECONDS:
            self._last_line_time = now
            rate = (self.done - self._done_at_start) / (now - self._started)
            left = tqdm.format_interval((self.total - self.done) / rate)
            log.info(f"{self.label}: {self.done:,} of {self.total:,} points, {rate:,.0f} a second, {left} left")

    def _reminder_text(self) -> str | None:
        """The text of a reminder, or None if the bar or the log's lines already show progress."""
        has_moved = self.done > self._done_at_last_reminder
        self._done_at_last_reminder = self.done
        if has_moved and (self._bar is not None or self._last_line_time > self._started):
            return None
        return f"{self.label}: {self._activity}, with {self.done:,} of {self.total:,} points done"

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
            self._bar = tqdm(
                desc=self.label, total=self.total, initial=self.done, unit="pt", unit_scale=True, delay=_QUIET_SECONDS
            )
        self._reminders.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._reminders.__exit__(None, None, None)
        if self._bar is not None:
            self._bar.close()


class WaitReporter:
    """Logs the reason for a long wait whenever it changes, and repeats it every few minutes."""

    def __init__(self) -> None:
        self._last_state = ""
        self._next_reminder = 0.0

    def __call__(self, state: str) -> None:
        if state != self._last_state or time.monotonic() > self._next_reminder:
            self._last_state = state
            self._next_reminder = time.monotonic() + _REMINDER_SECONDS
            log.info(state)
