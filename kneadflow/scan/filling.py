"""The job that fills a store: it finds the chunks that are lacking, and has them computed."""

import math
import os
import shutil
import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kneadflow.base.counts import count_of
from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.log import logger
from kneadflow.base.types import Device, Floats
from kneadflow.base.version import ENGINE
from kneadflow.process.progress import Progress
from kneadflow.process.threads import raise_if_cancelled, usable_cores
from kneadflow.scan.cards import THREADS_PER_CARD, chunks_per_task, useful_cards
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.estimate import chunk_seconds, resource_warnings
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.runner import require_arrival, runner_for
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.parts_folders import parts_folder
from kneadflow.scan.store.store import Store, stored_fingerprint

log = logger(__name__)

_MOST_LIFETIMES_PER_CHUNK = 1.5  # A scan is refused if a chunk of average cost takes more lives of a worker than this.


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
        tasks = []
        if audit.unfinished:
            log.info(f"{store.path}: scanning {store.definition.description}")
            cluster = _for_device(store, cluster, len(audit.unfinished))
            _check_fit(store, cluster)
            if store.engine != ENGINE:  # A chunk that is made again may then differ from what was reduced of it.
                for rule in ("reduce", "loops"):
                    shutil.rmtree(parts_folder(store.path, rule), ignore_errors=True)
            tasks = _tasks(store, audit.unfinished, cluster)
        total = math.prod(store.partition.shape)
        done = total - sum(task.points for task in tasks)
        with runner_for(store.path, cluster, lease) as runner:
            runner.run(tasks, Progress(store.definition.model.name, total, done))
        if tasks:
            store.tidy()
            require_arrival(store.path, store.audit(trust_dates=True).unfinished)
    computed = len(audit.unfinished)
    seconds = time.monotonic() - started
    kept = len(store.partition) - computed
    log.info(f"{store.path}: computed {count_of(computed, 'chunk')} and kept {kept}, in {seconds:.1f} s")


def local_threads(workers: int | None, device: Device) -> int:
    return workers or (THREADS_PER_CARD if device == "gpu" else usable_cores())


def _for_device(store: Store, cluster: ClusterSettings, chunks: int) -> ClusterSettings:
    """Return the cluster with the device that computes this store, and with the threads or the cards that suit it."""
    device = store.method.device_for(cluster.device)
    changes: dict[str, object] = {"device": device}
    if cluster.is_local:
        changes["workers"] = local_threads(cluster.workers, device)
    if cluster.slurm and device == "gpu":
        slurm = cluster.slurm.with_site_defaults()
        cards = min(useful_cards(store.definition, store.partition, chunks, slurm), slurm.jobs)
        changes["slurm"] = slurm.with_cards().model_copy(update={"jobs": cards})
    return cluster.model_copy(update=changes)


def _check_fit(store: Store, cluster: ClusterSettings) -> None:
    """Check, before any job is submitted, that these workers can finish the store."""
    if cluster.is_local:
        store.method.on(cluster.device)
    if slurm := cluster.slurm:
        problems = resource_warnings(store.definition, store.partition, slurm, cluster.device)
        seconds = chunk_seconds(store.definition, store.partition, cluster.device)
        if seconds > _MOST_LIFETIMES_PER_CHUNK * slurm.lifetime_seconds:
            raise InputError(f"{store.path}: {problems[0]}")
        for problem in problems:
            log.warning(f"{store.path}: {problem}")


@dataclass(frozen=True)
class Evaluation:
    """The task that computes some chunks together. A core takes one at a time, and a card as many as fill it."""

    path: str
    fingerprint: str
    device: Device
    chunks: list[ChunkIndex]
    points: int

    @property
    def name(self) -> str:
        return f"chunk {', '.join(map(str, self.chunks))}"

    def perform(self, run: str) -> None:
        store = open_for_run(self.path, run)
        # An earlier worker may have written some, and left before it could report that.
        chunks = [index for index in self.chunks if not store.chunks.is_finished(index)]
        if not chunks:
            return
        arrays = store.method.on(self.device).compute_grid(_grid_of(store, chunks))
        if {stored_fingerprint(store.path), store.definition.fingerprint} != {self.fingerprint}:
            raise KneadflowError(f"{self.path}: was replaced by another scan while this one ran; run it again")
        start = 0
        for index in chunks:
            stop = start + store.partition.points(index)
            store.chunks.write(index, {name: arrays[name][start:stop] for name in store.variables})
            start = stop
            raise_if_cancelled()


def _tasks(store: Store, chunks: list[ChunkIndex], cluster: ClusterSettings) -> list[Evaluation]:
    size = chunks_per_task(store.definition, store.partition, cluster.slurm) if cluster.device == "gpu" else 1
    groups = (chunks[start : start + size] for start in range(0, len(chunks), size))
    path = str(store.path.resolve())
    fingerprint = store.definition.fingerprint
    return [
        Evaluation(path, fingerprint, cluster.device, group, sum(map(store.partition.points, group)))
        for group in groups
    ]


def _grid_of(store: Store, chunks: list[ChunkIndex]) -> Floats:
    """The parameters of some chunks. A single one keeps its lines, along which points may depend on each other."""
    if len(chunks) == 1:
        return store.parameters(chunks[0]).reshape(*store.partition.region_shape(chunks[0]), -1)
    return np.concatenate([store.parameters(index) for index in chunks])


@lru_cache(maxsize=8)
def open_for_run(path: str, run: str) -> Store:
    """Open a store once for each run, since a long-lived worker may later find another store at the same path."""
    return Store(path)
