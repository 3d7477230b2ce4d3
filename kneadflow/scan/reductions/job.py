"""The job that reduces a store: a task for each chunk that lacks a part, level after level."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from kneadflow.base.counts import count_of
from kneadflow.base.log import logger
from kneadflow.process.progress import Progress
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.filling import open_for_run
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.pyramid import Pyramid
from kneadflow.scan.reductions.stored import StoredReductions
from kneadflow.scan.runner import require_arrival, runner_for
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.lock import driver_lock

log = logger(__name__)


@dataclass(frozen=True)
class _ReductionsRequest:
    """The arguments from which a worker makes its own `StoredReductions`."""

    store: str
    selections: tuple[Selection, ...]
    q: tuple[float, ...]
    folder: Path


@dataclass(frozen=True)
class _ChunkReduction:
    """The task that writes the parts which one chunk of one level lacks."""

    request: _ReductionsRequest
    pyramid: Pyramid
    level: Level
    index: ChunkIndex
    points: int

    @property
    def name(self) -> str:
        return f"chunk {self.index} of level {self.level.number}"

    def perform(self, run: str) -> None:
        _open(self.request, run).finish(self.pyramid, self.level, self.index)


@lru_cache(maxsize=8)
def _open(request: _ReductionsRequest, run: str) -> StoredReductions:
    return StoredReductions(open_for_run(request.store, run), request.selections, request.q, request.folder)


@contextmanager
def finished(
    reductions: StoredReductions, pyramid: Pyramid, cluster: ClusterSettings, *, removes_others: bool = False
) -> Iterator[None]:
    """Compute all that the levels of a pyramid lack. No other job changes their folder while this context lasts."""
    started = time.monotonic()
    folder = reductions.folder
    store = reductions.store
    request = _ReductionsRequest(str(store.path.resolve()), tuple(reductions.selections), tuple(reductions.q), folder)
    computed = 0
    with driver_lock(folder, "reducing this scan") as lease:
        if removes_others:
            reductions.remove_others(pyramid)
        with runner_for(folder, cluster, lease) as runner:
            for level in pyramid.levels:
                chunks = reductions.chunks(pyramid, level)
                chunks.path.mkdir(exist_ok=True)
                tasks = [
                    _ChunkReduction(request, pyramid, level, index, chunks.partition.points(index))
                    for index in reductions.unfinished(pyramid, level)
                ]
                label = f"{store.definition.model.name}, level {level.number}"
                total = math.prod(level.shape)
                runner.run(tasks, Progress(label, total, total - sum(task.points for task in tasks), "reducing"))
                chunks.remove_leftovers()
                if tasks:
                    require_arrival(folder, reductions.unfinished(pyramid, level))
                computed += len(tasks)
        kept = sum(len(pyramid.partition(level)) for level in pyramid.levels) - computed
        seconds = time.monotonic() - started
        log.info(f"{store.path}: reduced {count_of(computed, 'chunk')} and kept {kept}, in {seconds:.1f} s")
        yield
