"""The driver: finds the chunks that a store lacks, and keeps a bounded number of them in flight."""

import time
import uuid
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from distributed import KilledWorker

from kneadflow.base.errors import KneadflowError
from kneadflow.base.progress import Progress, say
from kneadflow.models.model import ModelLike
from kneadflow.scan import worker
from kneadflow.scan.clusters.pools import Pool, existing_pool, local_pool, usable_cores
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.store import Store

if TYPE_CHECKING:
    import xarray as xr

_TASKS_PER_THREAD = 3
_TEND_SECONDS = 1.0
_ATTEMPTS = 5


def run_scan(
    model: ModelLike,
    *,
    x: str | Mapping[str, Any],
    y: str | Mapping[str, Any],
    out: str | Path,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: str | Path | Mapping[str, Any] | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Compute what the store at `out` lacks, and open it.

    `x` and `y` are axes such as "r=10:130:1000". `settings` are the other keys of a scan in a config, such as
    `fixed={"b": 2}` or `kneading={"length": 100}`. The chunks run on `workers` local threads (by default one a
    core), or on the Dask `scheduler` at an address, or in jobs whose settings `slurm` holds or names the file of.
    """
    from kneadflow.scan.store.reading import open_scan

    cluster = ClusterSettings.of(workers, scheduler, slurm)
    fill(Store.prepare(out, ScanDefinition.checked({"model": model, "x": x, "y": y, **settings})), cluster)
    return open_scan(out)


def fill(store: Store, cluster: ClusterSettings) -> None:
    """Compute every chunk that is missing or damaged."""
    started = time.monotonic()
    with driver_lock(store.path):
        audit = store.audit()
        for fault in audit.faults:
            say(f"{fault}, and will be made again")
        store.tidy()
        if audit.unfinished:
            with _pool(cluster, store) as pool, worker.running() as run:
                _dispatch(store, audit.unfinished, pool, run)
            store.tidy()
            # A worker may have seen another folder under the same path, or a file system may have lost a write.
            if lost := store.audit(trust_dates=True).unfinished:
                raise KneadflowError(
                    f"{store.path}: {len(lost)} chunks did not arrive; put the store on a file system that all "
                    "workers share, and run the scan again"
                )
    computed, seconds = len(audit.unfinished), time.monotonic() - started
    say(f"{store.path}: computed {computed} chunks and kept {len(store.partition) - computed}, in {seconds:.1f} s")


def _pool(cluster: ClusterSettings, store: Store) -> AbstractContextManager[Pool]:
    if cluster.slurm:
        from kneadflow.scan.clusters.slurm import slurm_pool

        return slurm_pool(cluster.slurm, store.path)
    return existing_pool(cluster.scheduler) if cluster.scheduler else local_pool(cluster.workers or usable_cores())


def _dispatch(store: Store, chunks: list[ChunkIndex], pool: Pool, run: str) -> None:
    waiting, losses = deque(chunks), Counter[ChunkIndex]()
    in_flight: dict[Any, ChunkIndex] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    task = (worker.evaluate_chunk, str(store.path.resolve()), run, store.definition.fingerprint)
    total = store.partition.shape[0] * store.partition.shape[1]
    next_tending, limit = 0.0, 0

    with Progress(store.definition.model.name, total, total - sum(map(store.partition.points, chunks))) as progress:
        while waiting or in_flight:
            if time.monotonic() >= next_tending:
                pool.tend(len(waiting) + len(in_flight))
                limit = _TASKS_PER_THREAD * pool.threads()
                next_tending = time.monotonic() + _TEND_SECONDS
            while waiting and len(in_flight) < limit:
                future = pool.client.submit(*task, waiting[0], key=f"chunk-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
                in_flight[future] = waiting.popleft()
            try:
                future = finished.get(timeout=_TEND_SECONDS)
            except Empty:
                continue
            index = in_flight.pop(future)
            # Asking for the result would need its worker, which may have retired since.
            error = None if future.status in ("finished", "lost", "pending") else _error_of(future)
            # A future that is still held is computed again when its worker leaves.
            future.release()
            if error is None:
                progress.advance(store.partition.points(index))
            elif not isinstance(error, KilledWorker):
                raise error
            elif losses[index] < _ATTEMPTS:
                losses[index] += 1
                waiting.append(index)
            else:
                raise KneadflowError(
                    f"{store.path}: workers keep dying on chunk {index}; give them more memory or time"
                )


def _error_of(future: Any) -> BaseException:
    if future.status == "cancelled":
        return KneadflowError("the Dask scheduler dropped a chunk; run the scan again, which keeps the finished ones")
    error: BaseException = future.exception()
    if isinstance(error, ModuleNotFoundError):
        return KneadflowError(f"the workers cannot import {error.name}; install kneadflow in their environment")
    return error
