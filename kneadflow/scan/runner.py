"""The driver: finds the chunks that a store lacks, and keeps a bounded number of them in flight."""

import math
import os
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from distributed import KilledWorker

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.keywords import OMITTED, Omitted, suggests_groups
from kneadflow.base.log import logger
from kneadflow.base.types import Device
from kneadflow.models.loading import ModelLike
from kneadflow.process.lease import Lease
from kneadflow.process.progress import Progress
from kneadflow.process.threads import usable_cores
from kneadflow.scan import worker
from kneadflow.scan.cards import THREADS_PER_CARD, chunks_per_task, useful_cards
from kneadflow.scan.clusters.pools import Pool, existing_pool, local_pool
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.clusters.watch import JobWatch, job_name
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.estimate import chunk_seconds, resource_warnings
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.kinds import KINDS
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.store import Store

if TYPE_CHECKING:
    import xarray as xr

log = logger(__name__)

_TASKS_PER_THREAD = 3
_TEND_SECONDS = 1.0
_MOST_LIFETIMES_PER_CHUNK = 1.5  # A scan is refused if a chunk of average cost takes more lives of a worker than this.
_MOST_LOSSES = 5  # A chunk is submitted again this many times after workers have died on it.

Task = tuple[ChunkIndex, ...]  # A core takes one chunk at a time, and a card as many as fill it.


@suggests_groups({name: kind.settings_type.model_fields for name, kind in KINDS.items()})
def run_scan(
    model: ModelLike,
    *,
    x: str | Mapping[str, Any],
    y: str | Mapping[str, Any] | None = None,
    z: str | Mapping[str, Any] | None = None,
    out: str | Path,
    fixed: Mapping[str, float] | None = None,
    kneading: Mapping[str, Any] | None = None,
    lyapunov: Mapping[str, Any] | Omitted | None = OMITTED,
    attractors: Mapping[str, Any] | Omitted | None = OMITTED,
    chunk: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: str | Path | Mapping[str, Any] | None = None,
    device: str = "cpu",
) -> "xr.Dataset":
    """Compute words, exponents or attractors over a grid into a store, or finish a scan that was cut short.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    x, y, z : str or mapping
        One to three axes, as "name=start:stop:points" with both ends included. Add ":log" for a logarithmic one. Words
        over `x` alone come with `event_state`, the states at their last symbols, and attractors with their `maxima`.
    out : str or Path
        The Zarr store. One that holds a scan with other settings is refused, and left as it is.
    fixed : mapping of str to float, optional
        Other parameters, where they differ from the model's defaults.
    kneading : mapping, optional
        Keywords of `kneadings`, such as ``{"length": 100}``.
    lyapunov : mapping, optional
        Keywords of `lyapunov`. Giving it, even empty, makes this a scan of exponents instead of words.
    attractors : mapping, optional
        Keywords of `attractors`. Giving it, even empty, makes this a scan of attractors.
    chunk : int, optional
        The points along a side of a chunk. By default it suits the grid, and an existing store keeps its own.
    workers : int, optional
        Run on this many local threads. By default there is one a core.
    scheduler : str, optional
        Run on the Dask scheduler at this address.
    slurm : str, Path or mapping, optional
        Run in SLURM jobs, with the cluster settings in this file or mapping.
    device : {"cpu", "gpu"}
        What computes words, here or on each worker. Any other kind of scan runs on the CPU, with a warning.

    Returns
    -------
    xarray.Dataset
        The scan, as `open_scan` gives it.

    Notes
    -----
    Each chunk is written by the worker that computes it, and then gets a receipt. Only chunks with no sound receipt
    are computed, so the same call resumes a scan. The values depend on none of the chunks, workers and devices.

    Examples
    --------
    >>> scan = kf.run_scan("lorenz", x="r=20:60:41", y="sigma=5:20:16", out="lorenz.zarr", kneading={"length": 4})
    >>> scan.symbols.sel(r=28, sigma=10).values.tolist()
    [1, -1, -1, -1]
    """
    definition = ScanDefinition.checked(ScanDefinition.among(locals()))
    cluster = ClusterSettings.of(workers, scheduler, slurm, device)
    for warning in (*definition.warnings, *definition.method.device_warnings(cluster.device)):
        warnings.warn(warning, stacklevel=3)
    fill(Store.prepare(out, definition, cluster.slurm, cluster.device), cluster)

    from kneadflow.scan.store.reading import open_scan  # The command line need not wait for xarray.

    return open_scan(out)


def fill(store: Store, cluster: ClusterSettings) -> None:
    """Compute every chunk that is missing or damaged."""
    started = time.monotonic()
    if not os.access(store.path, os.W_OK):
        if not store.audit().complete:
            raise KneadflowError(f"{store.path}: is not complete, and is read-only; copy it, or allow writing")
        log.info(f"{store.path}: is complete")
        return
    with driver_lock(store.path) as lease:
        audit = store.audit()
        if caveat := store.caveat():
            log.warning(caveat)
        for fault in audit.faults:
            log.warning(f"{fault}, and will be made again")
        store.tidy()
        if audit.unfinished:
            log.info(f"{store.path}: scanning {store.definition.description}")
            device = store.method.device_for(cluster.device)
            _check_fit(store, cluster, device)
            tasks = _tasks(store, audit.unfinished, cluster, device)
            with _pool(cluster, store, device, len(audit.unfinished)) as pool, worker.running() as run:
                try:
                    _dispatch(store, tasks, device, pool, run, lease)
                finally:
                    lease.announce_end()
            store.tidy()
            # A worker may have seen another folder under the same path, or a file system may have lost a write.
            if lost := store.audit(trust_dates=True).unfinished:
                raise KneadflowError(
                    f"{store.path}: {len(lost)} chunks did not arrive; put the store on a file system that all "
                    "workers share, and run the scan again"
                )
        elif cluster.slurm and store.path.resolve().with_suffix(".jobs").exists():
            JobWatch(cluster.slurm.with_site_defaults(), job_name(store.path)).clear_leftovers()
    computed = len(audit.unfinished)
    seconds = time.monotonic() - started
    log.info(f"{store.path}: computed {computed} chunks and kept {len(store.partition) - computed}, in {seconds:.1f} s")


def _check_fit(store: Store, cluster: ClusterSettings, device: Device) -> None:
    """Check, before any job is submitted, that these workers can finish the store."""
    if cluster.is_local:
        store.method.on(device)
    if slurm := cluster.slurm:
        problems = resource_warnings(store.definition, store.partition, slurm, device)
        if (
            chunk_seconds(store.definition, store.partition, device)
            > _MOST_LIFETIMES_PER_CHUNK * slurm.lifetime_seconds
        ):
            raise InputError(f"{store.path}: {problems[0]}")
        for problem in problems:
            log.warning(f"{store.path}: {problem}")


def _tasks(store: Store, chunks: list[ChunkIndex], cluster: ClusterSettings, device: Device) -> list[Task]:
    size = chunks_per_task(store.definition, store.partition, cluster.slurm) if device == "gpu" else 1
    return [tuple(chunks[start : start + size]) for start in range(0, len(chunks), size)]


def _pool(cluster: ClusterSettings, store: Store, device: Device, chunks: int) -> AbstractContextManager[Pool]:
    if cluster.slurm:
        from kneadflow.scan.clusters.slurm import slurm_pool

        slurm = cluster.slurm.with_site_defaults()
        if device == "gpu":
            cards = min(useful_cards(store.definition, store.partition, chunks, slurm), slurm.jobs)
            slurm = slurm.with_cards().model_copy(update={"jobs": cards})
        return slurm_pool(slurm, store.path)
    if cluster.scheduler:
        return existing_pool(cluster.scheduler)
    return local_pool(local_threads(cluster.workers, device))


def local_threads(workers: int | None, device: Device) -> int:
    return workers or (THREADS_PER_CARD if device == "gpu" else usable_cores())


def _dispatch(store: Store, tasks: list[Task], device: Device, pool: Pool, run: str, lease: Lease) -> None:
    """Submit the tasks, a few for each thread at a time, until all their chunks are written."""
    waiting = deque(tasks)
    losses = Counter[Task]()
    in_flight: dict[Any, Task] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    call = (worker.evaluate_chunks, str(store.path.resolve()), run, store.definition.fingerprint, device)
    total = math.prod(store.partition.shape)
    done = total - sum(store.partition.points(index) for task in tasks for index in task)
    next_tending = 0.0
    limit = 0

    with Progress(store.definition.model.name, total, done) as progress:
        while waiting or in_flight:
            if time.monotonic() >= next_tending:
                lease.check()
                pool.tend(len(waiting) + len(in_flight))
                limit = _TASKS_PER_THREAD * pool.threads()
                next_tending = time.monotonic() + _TEND_SECONDS
            while waiting and len(in_flight) < limit:
                future = pool.client.submit(*call, list(waiting[0]), key=f"chunk-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
                in_flight[future] = waiting.popleft()
            try:
                future = finished.get(timeout=_TEND_SECONDS)
            except Empty:
                continue
            task = in_flight.pop(future)
            # Asking for the result would need its worker, which may have retired since.
            error = None if future.status in ("finished", "lost", "pending") else _error_of(future)
            # A future that is still held is computed again when its worker leaves.
            future.release()
            if error is None:
                for index in task:
                    log.debug(f"{store.path}: chunk {index} is written")
                progress.advance(sum(map(store.partition.points, task)))
            elif not isinstance(error, KilledWorker):
                raise error
            elif losses[task] < _MOST_LOSSES:
                losses[task] += 1
                waiting.append(task)
            else:
                raise KneadflowError(
                    f"{store.path}: workers keep dying on chunk {task[0]}; give them more memory or time"
                )


def _error_of(future: Any) -> BaseException:
    if future.status == "cancelled":
        return KneadflowError("the Dask scheduler dropped a chunk; run the scan again, which keeps the finished ones")
    error: BaseException = future.exception()
    if isinstance(error, ModuleNotFoundError):
        return KneadflowError(f"the workers cannot import {error.name}; install kneadflow in their environment")
    return error
