"""Progress with the time left: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from typing import Self

from tqdm import tqdm

_QUIET_SECONDS = 2
_LINE_SECONDS = 10


def say(message: str) -> None:
    """A line on standard error that does not garble a bar."""
    tqdm.write(message, file=sys.stderr)


class Progress:
    def __init__(self, label: str, total: int, done: int = 0) -> None:
        self.label, self.total, self.done = label, total, done
        self._resumed_at = done
        self._started = self._last_line = time.monotonic()
        self._bar = None
        if sys.stderr.isatty():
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
            say(f"{self.label}: {self.done:,} of {self.total:,} points, {rate:,.0f} a second, {left} left")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
