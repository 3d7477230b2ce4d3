"""Measures the cost of a scan on a small sample of its points, and chooses chunks to suit that cost."""

import math
import time
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np

from kneadflow.base.types import Device
from kneadflow.process.threads import on_large_stack
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import MAX_CHUNKS, Partition
from kneadflow.simd.kernels import seconds_compiling

_SAMPLE_SECONDS = 0.1
_ROW_LENGTH = 16  # The sample has rows of this many neighbours along x, which compress as a chunk's rows do.
# This many chunks must fit into a worker's life, since some regions cost many times the mean and some nodes are slower.
_CHUNKS_PER_LIFETIME = 20
_LONGEST_CHUNK_SECONDS = 300  # This is the most work that an interruption loses.
MOST_TASK_BYTES = 2**27  # Each thread of a card's worker holds a few copies of this much.


@dataclass(frozen=True)
class Cost:
    """The cost of one point: its seconds on one core, and its size in bytes once compressed."""

    seconds: float
    size: float

    def chunk_seconds(self, partition: Partition) -> float:
        return self.seconds * math.prod(partition.chunk_shape)


def longest_task_seconds(slurm: SlurmSettings | None) -> float:
    return min(slurm.lifetime_seconds / _CHUNKS_PER_LIFETIME if slurm else math.inf, _LONGEST_CHUNK_SECONDS)


def affordable_partition(definition: ScanDefinition, slurm: SlurmSettings | None, device: Device) -> Partition:
    """Halve the sides of the usual chunks until many fit into a worker's life, unless the scan sets `chunk`.

    That is judged for a core on any device, so that cores can finish what a card has begun.
    """
    partition = definition.partition_for(definition.method.device_for(device))
    if definition.chunk:
        return partition
    limit = longest_task_seconds(slurm)
    has_whole_lines = definition.method.needs_whole_lines
    while cost_of(definition).chunk_seconds(partition) > limit or _is_too_large(definition, partition):
        sides = partition.chunk_shape[:-1] if has_whole_lines else partition.chunk_shape
        smaller = partition.with_side(-(-max(sides, default=1) // 2), has_whole_lines=has_whole_lines)
        if smaller == partition or len(smaller) > MAX_CHUNKS:
            break
        partition = smaller
    return partition


def _is_too_large(definition: ScanDefinition, partition: Partition) -> bool:
    """Whether chunks that were enlarged for a card would take too much of a worker's memory."""
    is_enlarged = len(partition) < len(definition.partition)
    return is_enlarged and math.prod(partition.chunk_shape) * definition.point_bytes > MOST_TASK_BYTES


_costs_by_fingerprint: dict[str, Cost] = {}


def cost_of(definition: ScanDefinition) -> Cost:
    """Return the mean cost of a scan's points. It is measured once in each process."""
    if definition.fingerprint not in _costs_by_fingerprint:
        sample = definition.kind.sample(definition.settings)
        cost = on_large_stack(partial(_measure_cost, definition.with_settings(sample.settings)))
        _costs_by_fingerprint[definition.fingerprint] = Cost(cost.seconds * sample.seconds, cost.size * sample.size)
    return _costs_by_fingerprint[definition.fingerprint]


def _measure_cost(definition: ScanDefinition) -> Cost:
    """Time ever larger random samples, until one takes long enough or has more points than the scan."""
    random = np.random.default_rng(0)
    method = definition.method
    *others, x = (axis.values for axis in definition.axes)
    rows = 2
    while True:
        columns = (random.integers(len(x), size=(rows, 1)) + np.arange(_ROW_LENGTH)) % len(x)
        parameters = definition.parameters_at(*(random.choice(values, (rows, 1)) for values in others), x[columns])
        started = time.thread_time()
        compiled = seconds_compiling()
        arrays = method.compute_grid(parameters.reshape(rows, _ROW_LENGTH, -1))
        seconds = max(time.thread_time() - started - (seconds_compiling() - compiled), 0)
        if (seconds > _SAMPLE_SECONDS and rows > 2) or len(parameters) > math.prod(definition.shape):
            size = sum(len(zlib.compress(array.tobytes())) for array in arrays.values())
            return Cost(seconds / len(parameters), size / len(parameters))
        rows *= 4
