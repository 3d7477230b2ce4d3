"""What long work says of itself: what it is, and the time left, as a bar on a terminal or as lines in a log."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from tqdm import tqdm

from kneadflow.base.log import logger
from kneadflow.process.threads import keeping_interrupts

log = logger(__name__)

_QUIET_SECONDS = 2
_LINE_SECONDS = 10
_REMINDER_SECONDS = 300


@contextmanager
def announced(work: str | Callable[[], str | None]) -> Iterator[None]:
    """Says what the work is once it has taken a while, and at ever longer intervals after that."""
    ended = threading.Event()
    started = time.monotonic()

    def remind() -> None:
        wait = _QUIET_SECONDS
        while not ended.wait(wait):
            if text := work if isinstance(work, str) else work():
                log.info(f"{text} ({tqdm.format_interval(time.monotonic() - started)} so far)")
            wait = min(max(2 * wait, _LINE_SECONDS), _REMINDER_SECONDS)

    threading.Thread(target=remind, name="reminder of kneadflow", daemon=True).start()
    try:
        with keeping_interrupts():
            yield
    finally:
        ended.set()


class Progress:
    def __init__(self, label: str, total: int, done: int = 0) -> None:
        self.label = label
        self.total = total
        self.done = done
        self._resumed_at = self._last_seen = done
        self._reminders = announced(self._if_silent)
        self._started = self._last_line = time.monotonic()
        self._bar = None
        if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
            self._bar = tqdm(desc=label, total=total, initial=done, unit="pt", unit_scale=True, delay=_QUIET_SECONDS)

    def advance(self, points: int) -> None:
        self.done += points
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(points)
        elif points and now - self._last_line >= _LINE_SECONDS:
            self._last_line = now
            rate = (self.done - self._resumed_at) / (now - self._started)
            left = tqdm.format_interval((self.total - self.done) / rate)
            log.info(f"{self.label}: {self.done:,} of {self.total:,} points, {rate:,.0f} a second, {left} left")

    def _if_silent(self) -> str | None:
        has_moved = self.done > self._last_seen
        self._last_seen = self.done
        if has_moved and (self._bar is not None or self._last_line > self._started):
            return None
        return f"{self.label}: following orbits, with {self.done:,} of {self.total:,} points done"

    def __enter__(self) -> Self:
        self._reminders.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._reminders.__exit__(None, None, None)
        if self._bar is not None:
            self._bar.close()


class Reporter:
    """Says what a long wait is for, when that changes and now and then besides."""

    def __init__(self) -> None:
        self._said = ""
        self._next = 0.0

    def __call__(self, state: str) -> None:
        if state != self._said or time.monotonic() > self._next:
            self._said = state
            self._next = time.monotonic() + _REMINDER_SECONDS
            log.info(state)
