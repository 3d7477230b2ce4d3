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
from kneadflow.process.threads import cancelled_when, raise_if_cancelled, start_thread

log = logger(__name__)

_NICENESS = 5  # The threads of tiles have a low priority, so that the browser comes first.
# Tiles pause for a click's orbit, but only this long, because the orbit may need a lock that one of them holds.
_LONGEST_PAUSE = 0.3  # seconds
_IDLE_POLL_SECONDS = 0.1


class TileSource(Protocol):
    """A supplier of jobs to a `TilePool`, which calls both methods while it holds its lock."""

    def urgency(self) -> float | None:
        """Return the rank of the next job, or None if there is no job. The lowest rank runs first."""

    def take(self) -> Callable[[], None]:
        """Remove the next job from the queue, and return it."""


class TilePool:
    """The threads that compute tiles.

    The pool has no queue. A free thread takes the most urgent job of any source, so no amount of zooming piles jobs up.
    """

    def __init__(self, workers: int) -> None:
        self.lock = threading.Condition()
        self.sources = list[TileSource]()
        self.is_stopped = False
        self._paused_until = 0.0
        self._threads = 0
        for _ in range(workers):
            self.start_thread(self._work, "tiles")

    def start_thread(self, work: Callable[[], None], purpose: str) -> None:
        """Start a thread that `join` waits for."""

        def counted_work() -> None:
            try:
                work()
            finally:
                with self.lock:
                    self._threads -= 1
                    self.lock.notify_all()

        with self.lock:
            self._threads += 1
        start_thread(counted_work, purpose)

    def join(self, seconds: float) -> None:
        """Wait for the threads of a pool that has stopped. One that is inside LLVM at exit would abort the process."""
        with self.lock:
            self.lock.wait_for(lambda: self._threads == 0, seconds)

    def stop(self) -> None:
        with self.lock:
            self.is_stopped = True
            self.lock.notify_all()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Pause the tiles during a `with` block, but for no longer than `_LONGEST_PAUSE`."""
        self._paused_until = time.monotonic() + _LONGEST_PAUSE
        try:
            yield
        finally:
            self._paused_until = 0

    def wait_while_paused(self) -> None:
        while time.monotonic() < self._paused_until:
            time.sleep(_LONGEST_PAUSE / 30)

    def wait_until_idle(self) -> None:
        """Wait until no tile is left to begin, unless the waiting work is cancelled first."""
        while True:
            raise_if_cancelled()
            with self.lock:
                if self._most_urgent() is None:
                    return
            time.sleep(_IDLE_POLL_SECONDS)

    def _work(self) -> None:
        if sys.platform == "linux":  # Only there does a thread have a priority of its own.
            with suppress(OSError):
                os.nice(_NICENESS)
        while True:
            with self.lock:
                while (source := self._most_urgent()) is None:
                    if self.is_stopped:
                        return
                    self.lock.wait()
                job = source.take()
            job()

    def _most_urgent(self) -> TileSource | None:
        """Return the source whose job should run next, or None if no source has a job."""
        ready = [(rank, source) for source in self.sources if (rank := source.urgency()) is not None]
        if self.is_stopped or not ready:
            return None
        _, source = min(ready, key=lambda pair: pair[0])
        return source


def failure_text(error: Exception) -> str:
    """Return what the page says of an error. An unexpected one is also logged, with its traceback."""
    if isinstance(error, KneadflowError):
        return str(error)
    log.error("the explorer met a bug of ours", exc_info=error)
    return f"this failed with a {type(error).__name__}; see the terminal"


class LatestTask:
    """A runner of one piece of work at a time, the latest, on a thread that exists only while there is work.

    The work is also given up once the `pool` has stopped.
    """

    def __init__(self, pool: TilePool, on_failure: Callable[[str], None]) -> None:
        self._pool = pool
        self._on_failure = on_failure
        self._lock = threading.Lock()
        self._latest: Callable[[], None] | None = None
        self.is_busy = False

    def start(self, work: Callable[[], None] | None) -> None:
        """Give up what is running, and run `work` instead. With None, nothing takes its place."""
        with self._lock:
            self._latest = work
            if work and not self.is_busy:
                self.is_busy = True
                self._pool.start_thread(self._run, "task")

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
        with suppress(CancelledError), cancelled_when(lambda: self._latest is not work or self._pool.is_stopped):
            try:
                work()
            except CancelledError:
                raise
            except Exception as error:
                self._on_failure(failure_text(error))
