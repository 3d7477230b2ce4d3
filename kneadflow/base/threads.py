"""Work on all cores, in threads that stop when their caller does. The compiled routines release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_is_unwanted: ContextVar[Callable[[], bool]] = ContextVar("is_unwanted", default=lambda: False)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def given_up_when(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Within this, `stop_if_unwanted` raises CancelledError once the condition holds."""
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    finally:
        _is_unwanted.reset(token)


def stop_if_unwanted() -> None:
    if _is_unwanted.get()():
        raise CancelledError


def for_each(
    items: Sequence[Item], work: Callable[[Item], Result], done: Callable[[Result], None], workers: int
) -> None:
    """`done` gets each result in the caller's thread. After an error or Ctrl-C, no work goes on."""
    if workers == 1 or len(items) <= 1:
        for item in items:
            done(work(item))
        return
    ended = threading.Event()

    def watched(item: Item) -> Result:
        with given_up_when(ended.is_set):
            return work(item)

    threads = ThreadPoolExecutor(workers, "kneadflow")
    try:
        for result in threads.map(watched, items):
            done(result)
    finally:
        ended.set()
        threads.shutdown(wait=False, cancel_futures=True)
