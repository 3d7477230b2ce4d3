"""The explorer's threads: one on each core for tiles, and tasks that a newer one supersedes."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Protocol

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.process.threads import given_up_when, start_thread

log = logger(__name__)

_NICENESS = 5  # of the tiles, so that the browser comes first
_LONGEST_PAUSE = 0.3  # seconds for which tiles give way to a click, which may need a lock that one of them holds


class TileSource(Protocol):
    def urgency(self) -> float | None:
        """Of the next job, the least first. None if there is no job."""

    def take(self) -> Callable[[], None]: ...


class TilePool:
    """Workers take jobs rather than queue them, so no amount of zooming piles any up."""

    def __init__(self, workers: int) -> None:
        self.lock = threading.Condition()
        self.sources = list[TileSource]()
        self.is_stopped = False
        self._paused_until = 0.0
        for _ in range(workers):
            start_thread(self._work, "tiles")

    def stop(self) -> None:
        with self.lock:
            self.is_stopped = True
            self.lock.notify_all()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        self._paused_until = time.monotonic() + _LONGEST_PAUSE
        try:
            yield
        finally:
            self._paused_until = 0

    def give_way(self) -> None:
        while time.monotonic() < self._paused_until:
            time.sleep(_LONGEST_PAUSE / 30)

    def _work(self) -> None:
        if sys.platform == "linux":  # where a thread has a priority of its own
            with suppress(OSError):
                os.nice(_NICENESS)
        while True:
            with self.lock:
                while not (ready := [(at, each) for each in self.sources if (at := each.urgency()) is not None]):
                    if self.is_stopped:
                        return
                    self.lock.wait()
                job = min(ready, key=lambda pair: pair[0])[1].take()
            job()


def failure_text(error: Exception) -> str:
    if not isinstance(error, KneadflowError):
        log.error("the explorer met a bug of ours", exc_info=error)
    return (
        str(error)
        if isinstance(error, KneadflowError)
        else f"this failed with a {type(error).__name__}; see the terminal"
    )


class LatestTask:
    """One piece of work at a time, on a thread that exists while there is any."""

    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._on_failure = on_failure
        self._lock = threading.Lock()
        self._latest: Callable[[], None] | None = None
        self.is_busy = False

    def start(self, work: Callable[[], None] | None) -> None:
        """What is running is given up. With None, nothing takes its place."""
        with self._lock:
            self._latest = work
            if work and not self.is_busy:
                self.is_busy = True
                start_thread(self._run, "task")

    def _run(self) -> None:
        done = None
        while True:
            with self._lock:
                if self._latest is None or self._latest is done:
                    self._latest = None
                    self.is_busy = False
                    return
                done = self._latest
            self._attempt(done)

    def _attempt(self, work: Callable[[], None]) -> None:
        with suppress(CancelledError), given_up_when(lambda: self._latest is not work):
            try:
                work()
            except CancelledError:
                raise
            except Exception as error:
                self._on_failure(failure_text(error))
