"""Work on all cores, in threads that stop when their caller does. The compiled routines release the GIL."""

import _thread
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A large model keeps its series on the stack, and under `ulimit -s unlimited` a thread would get only 2 MB.
threading.stack_size(max(threading.stack_size(), 2**24))

_PAST_THE_FINALISER = 0.02  # seconds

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


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Python drops a Ctrl-C that arrives in a finaliser or a callback, of which compilers have many. Raise it again."""
    usual = sys.unraisablehook

    def again(dropped: "sys.UnraisableHookArgs") -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            threading.Timer(_PAST_THE_FINALISER, _thread.interrupt_main).start()
        else:
            usual(dropped)

    is_main = threading.current_thread() is threading.main_thread()
    if is_main:
        sys.unraisablehook = again
    try:
        yield
    finally:
        if is_main:
            sys.unraisablehook = usual


def for_each(
    items: Sequence[Item], work: Callable[[Item], Result], done: Callable[[Result], None], workers: int
) -> None:
    """`done` gets each result in the caller's thread. After an error or Ctrl-C, no work goes on."""
    if workers == 1 or len(items) <= 1:
        for item in items:
            done(work(item))
        return
    ended, caller_is_unwanted = threading.Event(), _is_unwanted.get()

    def watched(item: Item) -> Result:
        with given_up_when(lambda: ended.is_set() or caller_is_unwanted()):
            return work(item)

    threads = ThreadPoolExecutor(workers, "kneadflow")
    try:
        for result in threads.map(watched, items):
            done(result)
    finally:
        ended.set()
        threads.shutdown(wait=False, cancel_futures=True)
