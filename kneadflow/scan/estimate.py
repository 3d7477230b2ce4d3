"""Estimates the time, memory and disk space that a scan needs, and warns where they are lacking."""

import math
import shutil
from dataclasses import dataclass
from pathlib import Path

from dask.utils import format_bytes, format_time

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.cost import affordable_partition, cost_of
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import Partition
from kneadflow.scan.store.store import Store

_PROCESS_BYTES = 300e6
_THREAD_BYTES = 50e6
_COPIES = 3  # A chunk's parameters and results are held this many times while it is computed and encoded.
_MOST_SHARE_OF_LIFETIME = 0.25  # A chunk that takes a larger share of a worker's life gets a warning.


@dataclass(frozen=True)
class Estimate:
    """The work and the resources that a scan is expected to need, with warnings about any that are lacking."""

    points: int
    points_left: int
    chunks: int
    core_hours: float
    size: int  # bytes
    files: int
    chunk_seconds: float
    memory: int  # bytes per worker
    cores: int
    warnings: list[str]

    def __str__(self) -> str:
        summary = (
            f"{self.points:,} points in {self.chunks:,} chunks, {self.points_left:,} to compute; about "
            f"{self.core_hours:,.{1 if self.core_hours > 1 else 4}f} core-hours on this CPU, "
            f"{format_bytes(self.size)} and {self.files:,} files; {format_time(self.chunk_seconds)} a chunk, "
            f"and {format_bytes(self.memory)} of memory on {self.cores} cores"
        )
        return "\n  warning: ".join([summary, *self.warnings])


def estimate(definition: ScanDefinition, path: Path, slurm: SlurmSettings | None = None, cores: int = 1) -> Estimate:
    """Estimate a scan without writing anything. If its store exists, only the missing chunks count as work."""
    points = points_left = math.prod(definition.shape)
    if (path / "zarr.json").exists():
        store = Store(path)
        store.require(definition)
        partition = store.partition
        points_left = sum(map(partition.points, store.audit(trust_dates=True).unfinished))
    else:
        partition = affordable_partition(definition, slurm)
    cost = cost_of(definition)
    cores = slurm.cores if slurm else cores
    arrays = len(definition.method.variables)
    # Each chunk has a receipt and a file for each array. The other files are the metadata, the axes and the lock.
    files = len(partition) * (arrays + 1) + arrays + 2 * len(definition.axes) + 4
    warnings = resource_warnings(definition, partition, slurm) if slurm and points_left else []
    free = shutil.disk_usage(next(folder for folder in path.resolve().parents if folder.exists())).free
    if points_left * cost.size > free:
        warnings.append(f"the disk has only {format_bytes(free)} free; make room, or choose another path")
    return Estimate(
        points=points,
        points_left=points_left,
        chunks=len(partition),
        core_hours=points_left * cost.seconds / 3600,
        size=round(points * cost.size),
        files=files,
        chunk_seconds=cost.chunk_seconds(partition),
        memory=_worker_memory(definition, partition, cores),
        cores=cores,
        warnings=warnings,
    )


def resource_warnings(definition: ScanDefinition, partition: Partition, slurm: SlurmSettings) -> list[str]:
    """List the ways in which a SLURM worker has too little time or memory for these chunks."""
    found = []
    seconds = cost_of(definition).chunk_seconds(partition)
    if seconds > _MOST_SHARE_OF_LIFETIME * slurm.lifetime_seconds:
        found.append(
            f"a chunk takes about {format_time(seconds)}, and a SLURM worker lives for "
            f"{format_time(slurm.lifetime_seconds)}; raise walltime, or begin a new store with smaller chunks"
        )
    memory = _worker_memory(definition, partition, slurm.cores)
    if slurm.megabytes and memory > slurm.megabytes * 2**20:
        found.append(f"a SLURM worker needs about {format_bytes(memory)}; raise memory, or lower cores or chunk")
    return found


def _worker_memory(definition: ScanDefinition, partition: Partition, cores: int) -> int:
    result_bytes = definition.method.bytes_stored
    chunk_bytes = math.prod(partition.chunk_shape) * (result_bytes + 8 * len(definition.model.parameters))
    return round(_PROCESS_BYTES + cores * (_THREAD_BYTES + _COPIES * chunk_bytes))
