"""The job that finds the loops of a store: a task for each block, and a last one that joins their crossings."""

import io
import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from kneadflow.base.log import logger
from kneadflow.base.version import ENGINE
from kneadflow.bifurcations.diagram import Diagram, open_diagram
from kneadflow.bifurcations.settings import LoopSettings
from kneadflow.bifurcations.surveys.edges import Bisector
from kneadflow.bifurcations.surveys.pieces import Crossings
from kneadflow.process.progress import Progress
from kneadflow.process.threads import usable_cores
from kneadflow.scan.bifurcations.loops import LoopSearch
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.grid import ChunkIndex, Partition
from kneadflow.scan.runner import require_arrival, runner_for
from kneadflow.scan.sources import Source
from kneadflow.scan.store import receipts
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.parts_folders import parts_folder
from kneadflow.scan.store.receipts import Receipt
from kneadflow.scan.store.store import Store

log = logger(__name__)

_REVISION = 1  # Raise it with any change of the crossings, so that stored ones are found again.
_DIAGRAM = "diagram.json"


@dataclass(frozen=True)
class _SearchRequest:
    """What a worker needs to make its own search, and the folder of that search's blocks."""

    store: Path
    settings: LoopSettings
    threads: int
    folder: Path

    def receipt(self, index: ChunkIndex) -> Receipt:
        return Receipt(self.folder, ".".join(map(str, index)))

    def file(self, index: ChunkIndex) -> str:
        return f"crossings/{self.receipt(index).name}.npz"

    def is_finished(self, index: ChunkIndex) -> bool:
        return self.receipt(index).faults([self.file(index)], trust_dates=True) == []

    def unfinished(self, blocks: Partition) -> list[ChunkIndex]:
        return [index for index in blocks if not self.is_finished(index)]


@lru_cache(maxsize=8)
def _open(request: _SearchRequest, run: str) -> tuple[Source, LoopSearch]:
    source = Source(request.store)
    return source, source.loop_search(request.settings, request.threads)


@dataclass(frozen=True)
class _BlockSearch:
    """The task that writes the crossings of one block, for each separatrix that is followed."""

    request: _SearchRequest
    index: ChunkIndex
    points: int

    @property
    def name(self) -> str:
        return f"block {self.index}"

    def perform(self, run: str) -> None:
        request = self.request
        if request.is_finished(self.index):
            return
        source, search = _open(request, run)
        arrays: dict[str, Any] = {}
        for number, bisector in enumerate(search.bisectors):
            crossings = search.crossings(bisector, self.index, source.first_symbols)
            arrays |= {f"{name}_{number}": values for name, values in crossings._asdict().items()}
        content = io.BytesIO()
        np.savez(content, **arrays)
        request.receipt(self.index).issue({request.file(self.index): content.getvalue()})


@dataclass(frozen=True)
class _Joining:
    """The task that makes the diagram. It is no work for a driver, which may run on a login node."""

    request: _SearchRequest
    name = "the joining of the blocks"
    points = 1

    def perform(self, run: str) -> None:
        request = self.request
        _, search = _open(request, run)

        def found(bisector: Bisector) -> Iterator[Crossings]:
            number = search.bisectors.index(bisector)
            for index in search.blocks:
                (content,) = request.receipt(index).read([request.file(index)])
                with np.load(io.BytesIO(content)) as arrays:
                    yield Crossings(*(arrays[f"{name}_{number}"] for name in Crossings._fields))

        search.diagram(found).save(request.folder / _DIAGRAM)


def loops_of_store(store: Store, settings: LoopSettings, cluster: ClusterSettings) -> Diagram:
    """Find the loops of a finished store. Blocks that an earlier search to the same depth has finished are kept."""
    search = Source(store.path).loop_search(settings, 1)
    blocks = search.blocks
    parts = parts_folder(store.path, "loops")
    causes = (store.definition.fingerprint, store.engine, ENGINE, _REVISION, settings.depth, blocks.chunk_shape[0])
    folder = parts / "-".join(map(str, causes))
    # The threads that have no block of their own help with the orbits of one.
    threads = max((cluster.workers or usable_cores()) // len(blocks), 1) if cluster.is_local else 1
    request = _SearchRequest(store.path.resolve(), settings, threads, folder)
    with driver_lock(parts, "finding this scan's loops") as lease, runner_for(parts, cluster, lease) as runner:
        for other in parts.iterdir():
            if other not in (folder, parts / receipts.FOLDER):
                shutil.rmtree(other, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        tasks = [_BlockSearch(request, index, blocks.points(index)) for index in request.unfinished(blocks)]
        total = math.prod(blocks.shape)
        runner.run(tasks, Progress(search.label, total, total - sum(task.points for task in tasks)))
        require_arrival(parts, request.unfinished(blocks))
        log.info(f"{store.path}: searched {len(tasks)} blocks and kept {len(blocks) - len(tasks)}")
        runner.run([_Joining(request)], Progress(search.label, 1, activity="joining the blocks"))
        return open_diagram(folder / _DIAGRAM)
