"""Estimates the time, memory and disk space that a scan needs, and warns where they are lacking."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from dask.utils import format_bytes, format_time

from kneadflow.base.counts import count_of
from kneadflow.base.types import Device
from kneadflow.scan.cards import card_seconds, chunks_per_task, useful_cards
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.cost import affordable_partition, cost_of
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import Partition
from kneadflow.scan.store.store import Store

_USUAL_FILE_QUOTA = 100_000  # Quotas cannot be read in any one way.
_PROCESS_BYTES = 300e6
_THREAD_BYTES = 50e6
_COPIES = 3  # A chunk's parameters and results are held this many times while it is computed and encoded.
_MOST_SHARE_OF_LIFETIME = 0.25  # A chunk that takes a larger share of a worker's life gets a warning.


@dataclass(frozen=True)
class Estimate:
    """The work and the resources that a scan is expected to need, with warnings about any that are lacking."""

    points: int
    points_left: int
    partition: Partition
    core_hours: float
    size: int  # bytes
    files: int
    chunk_seconds: float
    memory: int  # bytes per worker
    cores: int
    warnings: list[str]
    cards: int = 0
    card_hours: float = 0  # These are of all cards together.

    def __str__(self) -> str:
        core_hours = f"{hours_text(self.core_hours)} core-hours on this CPU"
        storage = f"{format_bytes(self.size)} and {self.files:,} files"
        memory = f"{format_bytes(self.memory)} of memory on {count_of(self.cores, 'core')}"
        if self.cards:
            cards = count_of(self.cards, "GPU")
            card_hours = f"{hours_text(self.card_hours)} hours of an H100"
            work = f"{card_hours} on {cards}, in place of {core_hours}; {storage}; {memory}"
        else:
            work = f"{core_hours}, {storage}; {format_time(self.chunk_seconds)} a chunk, and {memory}"
        grid = f"{count_of(self.points, 'point')} in {count_of(len(self.partition), 'chunk')}"
        summary = f"{grid}, {self.points_left:,} to compute; about {work}"
        return "\n  warning: ".join([summary, *self.warnings])


def hours_text(hours: float) -> str:
    return f"{hours:,.{1 if hours > 1 else 4}f}"


def estimate(
    definition: ScanDefinition, path: Path, slurm: SlurmSettings | None = None, cores: int = 1, device: Device = "cpu"
) -> Estimate:
    """Estimate a scan without writing anything, and with no card. If its store exists, only missing chunks count."""
    points = math.prod(definition.shape)
    if (path / "zarr.json").exists():
        store = Store(path)
        store.require(definition)
        partition = store.partition
        unfinished = store.audit(trust_dates=True).unfinished
        chunks_left = len(unfinished)
        points_left = sum(map(partition.points, unfinished))
    else:
        partition = affordable_partition(definition, slurm, device)
        chunks_left = len(partition)
        points_left = points
    cards = 0
    if device == "gpu" and points_left:
        cards = min(useful_cards(definition, partition, chunks_left, slurm), slurm.jobs) if slurm else 1
    cost = cost_of(definition)
    cores = slurm.cores if slurm else cores
    arrays = len(definition.method.variables)
    # Each chunk has a receipt and a file for each array. The other files are the metadata, the axes and the lock.
    files = len(partition) * (arrays + 1) + arrays + 2 * len(definition.axes) + 4
    warnings = resource_warnings(definition, partition, slurm, device) if slurm and points_left else []
    cures = {"fewer_bytes": "choose another path", "fewer_files": "begin a store with a larger chunk"}
    warnings += room_warnings(path, points_left * cost.size, files * points_left // points, **cures)
    return Estimate(
        points=points,
        points_left=points_left,
        partition=partition,
        core_hours=points_left * cost.seconds / 3600,
        size=round(points * cost.size),
        files=files,
        chunk_seconds=chunk_seconds(definition, partition, device),
        memory=_worker_memory(definition, partition, cores, device),
        cores=cores,
        warnings=warnings,
        cards=cards,
        card_hours=card_seconds(definition, points_left) / 3600 if cards else 0,
    )


def room_warnings(path: Path, size: float, files: int, *, fewer_bytes: str, fewer_files: str) -> list[str]:
    """Warn if so many more bytes and files will not fit under a path. Each warning ends in its cure."""
    disk = os.statvfs(next(folder for folder in path.resolve().parents if folder.exists()))
    free = disk.f_bavail * disk.f_frsize
    found = []
    if size > free:
        found.append(f"the disk has only {format_bytes(free)} free; make room, or {fewer_bytes}")
    if disk.f_files and files > disk.f_favail:  # Some file systems have no limit, and count none.
        found.append(f"the disk has room for only {disk.f_favail:,} more files; {fewer_files}")
    elif files > _USUAL_FILE_QUOTA:
        found.append(f"{files:,} files are more than many quotas allow; check yours, or {fewer_files}")
    return found


def chunk_seconds(definition: ScanDefinition, partition: Partition, device: Device) -> float:
    if device == "gpu":
        return card_seconds(definition, math.prod(partition.chunk_shape))
    return cost_of(definition).chunk_seconds(partition)


def resource_warnings(
    definition: ScanDefinition, partition: Partition, slurm: SlurmSettings, device: Device
) -> list[str]:
    """List the ways in which a SLURM worker has too little time or memory for these chunks."""
    found = []
    seconds = chunk_seconds(definition, partition, device)
    if seconds > _MOST_SHARE_OF_LIFETIME * slurm.lifetime_seconds:
        found.append(
            f"a chunk takes about {format_time(seconds)}, and a SLURM worker lives for "
            f"{format_time(slurm.lifetime_seconds)}; raise walltime, or begin a new store with smaller chunks"
        )
    memory = _worker_memory(definition, partition, slurm.cores, device)
    if slurm.megabytes and memory > slurm.megabytes * 2**20:
        found.append(f"a SLURM worker needs about {format_bytes(memory)}; raise memory, or lower cores or chunk")
    return found


def _worker_memory(definition: ScanDefinition, partition: Partition, cores: int, device: Device) -> int:
    chunks = chunks_per_task(definition, partition, None) if device == "gpu" else 1
    task_bytes = min(chunks, len(partition)) * math.prod(partition.chunk_shape) * definition.point_bytes
    return round(_PROCESS_BYTES + cores * (_THREAD_BYTES + _COPIES * task_bytes))
