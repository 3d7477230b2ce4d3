"""Progress with the time left: a bar on a terminal, and a line now and then in a log."""

import logging
import sys
import time
from typing import Self

from tqdm import tqdm

from kneadflow.base.log import logger

log = logger(__name__)

_QUIET_SECONDS = 2
_LINE_SECONDS = 10
_REMINDER_SECONDS = 300


class Progress:
    def __init__(self, label: str, total: int, done: int = 0) -> None:
        self.label, self.total, self.done = label, total, done
        self._resumed_at = done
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()


class Reporter:
    """Says what a long wait is for, when that changes and now and then besides."""

    def __init__(self) -> None:
        self._said, self._next = "", 0.0

    def __call__(self, state: str) -> None:
        if state != self._said or time.monotonic() > self._next:
            self._said, self._next = state, time.monotonic() + _REMINDER_SECONDS
            log.info(state)
