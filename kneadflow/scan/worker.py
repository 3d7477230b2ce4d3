"""A task, and what a worker does around each."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Protocol

import distributed

from kneadflow.process.threads import cancelled_when
from kneadflow.simd.processor import missing_fma_warning

_own_runs: set[str] = set()
_ended_runs: set[str] = set()


class Task(Protocol):
    """Work that writes its own result with a receipt. It is small when pickled, and doing it twice does no harm."""

    @property
    def name(self) -> str:
        """What messages call it, such as "chunk (0, 1)"."""

    @property
    def points(self) -> int:
        """The points by which it advances the progress."""

    def perform(self, run: str) -> None:
        """Do the work. What is opened may be cached under `run`, but no longer, since files can be replaced."""


@contextmanager
def running() -> Iterator[str]:
    """Yield a name for one run. When it ends, threads of this process drop its tasks, so Ctrl-C need not wait."""
    run = uuid.uuid4().hex
    _own_runs.add(run)
    try:
        yield run
    finally:
        _ended_runs.add(run)


def perform(task: Task, run: str) -> None:
    """The one function that Dask runs."""
    if run not in _own_runs:
        _tell_driver_of_slowness()
    with cancelled_when(lambda: run in _ended_runs):
        task.perform(run)


@cache
def _tell_driver_of_slowness() -> None:
    if warning := missing_fma_warning():
        distributed.warn(warning)
