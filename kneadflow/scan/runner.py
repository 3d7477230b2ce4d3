"""The driver of every job over chunks, which keeps a bounded number of tasks in flight on its workers."""

import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator, Sequence, Sized
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import KilledWorker

from kneadflow.base.counts import count_of
from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.process.lease import Lease
from kneadflow.process.progress import Progress
from kneadflow.process.threads import on_large_stack, usable_cores
from kneadflow.scan import worker
from kneadflow.scan.clusters.pools import Pool, existing_pool, local_pool
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.clusters.watch import JobWatch, job_name
from kneadflow.scan.worker import Task

log = logger(__name__)

_TASKS_PER_THREAD = 3
_TEND_SECONDS = 1.0
_MOST_LOSSES = 5  # A task is submitted again this many times after workers have died on it.


@contextmanager
def runner_for(place: Path, cluster: ClusterSettings, lease: Lease) -> Iterator["Runner"]:
    """Yield the runner of the tasks that write to a folder, whose `lease` the caller holds."""
    with ExitStack() as stack, worker.running() as run:
        runner = Runner(place, cluster, lease, run, stack)
        try:
            yield runner
        finally:
            lease.announce_end()
        if cluster.slurm and not runner.has_pool and place.resolve().with_suffix(".jobs").exists():
            JobWatch(cluster.slurm.with_site_defaults(), job_name(place)).clear_leftovers()


class Runner:
    """Runs one list of tasks after another. Its workers start when the first needs them, and stay for the rest."""

    def __init__(self, place: Path, cluster: ClusterSettings, lease: Lease, run: str, stack: ExitStack) -> None:
        self._place = place
        self._cluster = cluster
        self._lease = lease
        self._run = run
        self._stack = stack
        self.has_pool = False

    def run(self, tasks: Sequence[Task], progress: Progress) -> None:
        """Return once all the tasks are done."""
        if not tasks:
            return
        with progress:
            if len(tasks) == 1 and self._cluster.is_local:  # Dask takes longer to start than many a small job does.
                on_large_stack(partial(worker.perform, tasks[0], self._run))
                self._note_done(tasks[0], progress)
            else:
                self._dispatch(tasks, progress)

    @cached_property
    def _pool(self) -> Pool:
        self.has_pool = True
        return self._stack.enter_context(self._new_pool())

    def _new_pool(self) -> AbstractContextManager[Pool]:
        cluster = self._cluster
        if cluster.slurm:
            from kneadflow.scan.clusters.slurm import slurm_pool

            return slurm_pool(cluster.slurm.with_site_defaults(), self._place)
        if cluster.scheduler:
            return existing_pool(cluster.scheduler)
        return local_pool(cluster.workers or usable_cores())

    def _dispatch(self, tasks: Sequence[Task], progress: Progress) -> None:
        """Submit the tasks, a few for each thread at a time, until all are done."""
        pool = self._pool
        waiting = deque(tasks)
        losses = Counter[str]()
        in_flight: dict[Any, Task] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        next_tending = 0.0
        limit = 0
        while waiting or in_flight:
            if time.monotonic() >= next_tending:
                self._lease.check()
                pool.tend(len(waiting) + len(in_flight))
                limit = _TASKS_PER_THREAD * pool.threads()
                next_tending = time.monotonic() + _TEND_SECONDS
            while waiting and len(in_flight) < limit:
                work = partial(worker.perform, waiting[0], self._run)  # Dask would search an argument for futures.
                future = pool.client.submit(work, key=f"chunk-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
                in_flight[future] = waiting.popleft()
            try:
                future = finished.get(timeout=_TEND_SECONDS)
            except Empty:
                continue
            task = in_flight.pop(future)
            error = _error_of(future)
            # A future that is still held is computed again when its worker leaves.
            future.release()
            if error is None:
                self._note_done(task, progress)
            elif not isinstance(error, KilledWorker):
                raise error
            elif losses[task.name] < _MOST_LOSSES:
                losses[task.name] += 1
                waiting.append(task)
            else:
                raise KneadflowError(f"{self._place}: workers keep dying on {task.name}; give them more memory or time")

    def _note_done(self, task: Task, progress: Progress) -> None:
        log.debug(f"{self._place}: {task.name} is written")
        progress.advance(task.points)


def require_arrival(place: Path, unfinished: Sized) -> None:
    """Refuse chunks that are still unfinished after their tasks.

    A worker may have seen another folder under the same path, or a file system may have lost a write.
    """
    if len(unfinished):
        raise KneadflowError(
            f"{place}: {count_of(len(unfinished), 'chunk')} did not arrive; put the store on a file system that all "
            "workers share, and run the scan again"
        )


def _error_of(future: Any) -> BaseException | None:
    # Asking for the result would need its worker, which may have retired since.
    if future.status in ("finished", "lost", "pending"):
        return None
    if future.status == "cancelled":
        return KneadflowError("the Dask scheduler dropped a chunk; run the scan again, which keeps the finished ones")
    error: BaseException = future.exception()
    if isinstance(error, ModuleNotFoundError):
        return KneadflowError(f"the workers cannot import {error.name}; install kneadflow in their environment")
    return error
