"""The driver: finds the chunks that a store lacks, and keeps a bounded number of them in flight."""

import time
import uuid
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from kneadflow.models.model import ModelLike
from kneadflow.progress import Progress, say
from kneadflow.scan.clusters import Pool, local_pool, usable_cores
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.lock import driver_lock
from kneadflow.scan.store import Store
from kneadflow.scan.worker import evaluate_chunk

if TYPE_CHECKING:
    import xarray as xr

_TASKS_PER_THREAD = 3
_TEND_SECONDS = 1.0


@dataclass(frozen=True)
class Summary:
    computed: int
    kept: int
    kernel_seconds: float = 0


def run_scan(
    model: ModelLike,
    *,
    x: str | Mapping[str, Any],
    y: str | Mapping[str, Any],
    out: str | Path,
    workers: int | None = None,
    **settings: Any,
) -> "xr.Dataset":
    """Compute what the store at `out` lacks, and open it.

    `x` and `y` are axes such as "r=10:130:1000". `settings` are the other keys of a scan in a config, such as
    `fixed={"b": 2}` or `kneading={"length": 100}`. `workers` is the number of threads, by default one a core.
    """
    from kneadflow.scan.reading import open_scan

    fill(Store.prepare(out, ScanDefinition.checked({"model": model, "x": x, "y": y, **settings})), workers)
    return open_scan(out)


def fill(store: Store, workers: int | None = None) -> Summary:
    """Compute every chunk that is missing or damaged."""
    started = time.monotonic()
    with driver_lock(store.path):
        audit = store.audit()
        for fault in audit.faults:
            say(f"{fault}, and will be made again")
        store.tidy()
        kernel_seconds = 0.0
        if audit.unfinished:
            with local_pool(workers or usable_cores()) as pool:
                kernel_seconds = _dispatch(store, audit.unfinished, pool)
            store.tidy()
    summary = Summary(len(audit.unfinished), len(store.partition) - len(audit.unfinished), kernel_seconds)
    seconds = time.monotonic() - started
    say(f"{store.path}: computed {summary.computed} chunks and kept {summary.kept}, in {seconds:.1f} s")
    return summary


def _dispatch(store: Store, chunks: list[ChunkIndex], pool: Pool) -> float:
    waiting, run = deque(chunks), uuid.uuid4().hex
    in_flight: dict[Any, ChunkIndex] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    task = (str(store.path.resolve()), run, store.definition.fingerprint)
    total = store.partition.shape[0] * store.partition.shape[1]
    kernel_seconds, next_tending, limit = 0.0, 0.0, 0

    with Progress(store.definition.model.name, total, total - sum(map(store.partition.points, chunks))) as progress:
        while waiting or in_flight:
            if time.monotonic() >= next_tending:
                pool.tend(len(waiting) + len(in_flight))
                limit = _TASKS_PER_THREAD * max(pool.threads(), 1)
                next_tending = time.monotonic() + _TEND_SECONDS
            while waiting and len(in_flight) < limit:
                index = waiting.popleft()
                future = pool.client.submit(evaluate_chunk, *task, index, key=f"chunk-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
                in_flight[future] = index
            with suppress(Empty):
                future = finished.get(timeout=_TEND_SECONDS)
                index = in_flight.pop(future)
                kernel_seconds += future.result()
                # A future that is still held is computed again when its worker leaves.
                future.release()
                progress.advance(store.partition.points(index))
    return kernel_seconds
