"""Work on all cores, in threads that stop when their caller does. The compiled routines release the GIL."""

import _thread
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A large model keeps its series on the stack, and under `ulimit -s unlimited` a thread would get only 2 MB.
_STACK_BYTES = 2**24
_STACK_SIZE_LOCK = threading.RLock()
_THREAD_NAME = "kneadflow"  # Every thread whose name begins with this has a large stack.

_POLL_SECONDS = 0.05
_INTERRUPT_DELAY_SECONDS = 0.02  # This lets the finaliser that dropped a Ctrl-C return first.

_is_unwanted: ContextVar[Callable[[], bool]] = ContextVar("is_unwanted", default=lambda: False)


@contextmanager
def _large_stacks() -> Iterator[None]:
    """Give a large stack to the threads that start within this context.

    The size is a setting of the whole process, so it is restored as soon as our own threads have started.
    """
    with _STACK_SIZE_LOCK:
        previous = threading.stack_size(_STACK_BYTES)
        try:
            yield
        finally:
            threading.stack_size(previous)


def start_thread(work: Callable[[], object], purpose: str) -> None:
    """Start a daemon thread that may run compiled routines."""
    with _large_stacks():
        threading.Thread(target=work, name=f"{_THREAD_NAME} {purpose}", daemon=True).start()


def on_large_stack(work: Callable[[], Result]) -> Result:
    """Do work that may run compiled routines. If this thread is Dask's or a user's, one of ours takes it over."""
    thread = threading.current_thread()
    if thread is threading.main_thread() or thread.name.startswith(_THREAD_NAME):
        return work()
    with ThreadPoolExecutor(1, _THREAD_NAME) as threads:
        with _large_stacks():
            future = threads.submit(copy_context().run, work)
        return future.result()


def interruptibly(work: Callable[[], Result]) -> Result:
    """Wait for work that cannot be stopped, in a way that Ctrl-C or a cancellation can end. The work then runs on."""
    outcome = Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    start_thread(run, "waiting")
    while not wait([outcome], _POLL_SECONDS).done:
        raise_if_cancelled()
    return outcome.result()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def cancelled_when(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Make `raise_if_cancelled` raise CancelledError within this context, once `is_unwanted()` is true."""
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    finally:
        _is_unwanted.reset(token)


def raise_if_cancelled() -> None:
    """Raise CancelledError if the condition of the enclosing `cancelled_when` holds."""
    if _is_unwanted.get()():
        raise CancelledError


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Raise again any Ctrl-C that Python drops within this context.

    Python drops one that arrives in a finaliser or a callback, of which compilers have many.
    """
    previous = sys.unraisablehook

    def interrupt_again(dropped: "sys.UnraisableHookArgs") -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            threading.Timer(_INTERRUPT_DELAY_SECONDS, _thread.interrupt_main).start()
        else:
            previous(dropped)

    is_main = threading.current_thread() is threading.main_thread()
    if is_main:
        sys.unraisablehook = interrupt_again
    try:
        yield
    finally:
        if is_main:
            sys.unraisablehook = previous


def for_each(
    items: Sequence[Item], work: Callable[[Item], Result], done: Callable[[Result], None], workers: int
) -> None:
    """Call `work` on each item in up to `workers` threads, and pass each result to `done` in the caller's thread.

    After an error or Ctrl-C, the remaining work is cancelled.
    """
    if workers == 1 or len(items) <= 1:
        for item in items:
            done(on_large_stack(partial(work, item)))
        return
    ended = threading.Event()
    caller_is_unwanted = _is_unwanted.get()

    def cancellable_work(item: Item) -> Result:
        with cancelled_when(lambda: ended.is_set() or caller_is_unwanted()):
            return work(item)

    threads = ThreadPoolExecutor(workers, _THREAD_NAME)
    try:
        with _large_stacks():
            results = threads.map(cancellable_work, items)
        for result in results:
            done(result)
    finally:
        ended.set()
        threads.shutdown(wait=False, cancel_futures=True)
