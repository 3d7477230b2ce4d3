"""What a scan will cost, from a small sample of its points."""

import math
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from dask.utils import format_bytes

from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.store.store import Store

_SAMPLE_SECONDS = 0.3
_RUN = 32  # neighbours along x, which compress as a chunk's rows do


@dataclass(frozen=True)
class Estimate:
    points: int
    points_left: int
    chunks: int
    core_hours: float
    size: int
    files: int

    def __str__(self) -> str:
        return (
            f"{self.points:,} points in {self.chunks:,} chunks, {self.points_left:,} to compute; about "
            f"{self.core_hours:,.{1 if self.core_hours > 1 else 4}f} core-hours on this CPU, "
            f"{format_bytes(self.size)} and {self.files:,} files"
        )


def estimate(definition: ScanDefinition, path: Path) -> Estimate:
    """Writes nothing. If the store exists, only what it lacks is counted as work."""
    partition, points = definition.partition, math.prod(definition.shape)
    points_left = points
    if (path / "zarr.json").exists():
        store = Store(path)
        store.require(definition)
        partition = store.partition
        points_left = sum(map(partition.points, store.audit(trust_dates=True).unfinished))
    seconds, size = _sample(definition)
    arrays = len(definition.method.variables)
    files = (
        len(partition) * (arrays + 1) + arrays + 2 * len(definition.axes) + 4
    )  # a receipt a chunk; metadata, axes and the lock
    return Estimate(points, points_left, len(partition), points_left * seconds / 3600, round(points * size), files)


def _sample(definition: ScanDefinition) -> tuple[float, float]:
    """Seconds and compressed bytes a point."""
    random, method = np.random.default_rng(0), definition.method
    *others, x = (axis.values for axis in definition.axes)
    method.compute(definition.parameters_at(*(values[:1] for values in (*others, x))))  # compiles
    runs = 2
    while True:
        columns = (random.integers(len(x), size=(runs, 1)) + np.arange(_RUN)) % len(x)
        parameters = definition.parameters_at(*(random.choice(values, (runs, 1)) for values in others), x[columns])
        started = time.thread_time()
        arrays = method.compute(parameters)
        seconds = time.thread_time() - started
        if seconds > _SAMPLE_SECONDS or len(parameters) > math.prod(definition.shape):
            size = sum(len(zlib.compress(array.tobytes())) for array in arrays.values())
            return seconds / len(parameters), size / len(parameters)
        runs *= 4
