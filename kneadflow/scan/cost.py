"""What a scan's points cost, from a small sample of them, and the chunks that follow from it."""

import math
import time
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np

from kneadflow.process.threads import on_large_stack
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import MAX_CHUNKS, Partition
from kneadflow.simd.lanes import Routine

_SAMPLE_SECONDS = 0.1
_RUN = 16  # neighbours along x, which compress as a chunk's rows do
_CHUNKS_A_LIFE = 20  # of a worker, since some regions cost many times the mean, and some nodes are slower
_LONGEST_CHUNK = 300  # seconds, which is the most that an interruption loses


@dataclass(frozen=True)
class Cost:
    """Of one point: on one core, and compressed."""

    seconds: float
    size: float

    def of_a_chunk(self, partition: Partition) -> float:
        return self.seconds * math.prod(partition.chunk_shape)


def affordable_partition(definition: ScanDefinition, slurm: SlurmSettings | None = None) -> Partition:
    """The usual chunks, halved along each side until they fit a worker's life many times over. `chunk` overrules it."""
    partition = definition.partition
    if definition.chunk:
        return partition
    limit = min(slurm.lifetime_seconds / _CHUNKS_A_LIFE if slurm else math.inf, _LONGEST_CHUNK)
    while cost_of(definition).of_a_chunk(partition) > limit and (side := max(partition.chunk_shape)) > 1:
        smaller = Partition(partition.shape, tuple(min(-(-side // 2), each) for each in partition.chunk_shape))
        if len(smaller) > MAX_CHUNKS:
            break
        partition = smaller
    return partition


_known: dict[str, Cost] = {}


def cost_of(definition: ScanDefinition) -> Cost:
    if definition.fingerprint not in _known:
        sample = definition.kind.sample(definition.settings)
        cost = on_large_stack(partial(_sampled, definition.with_settings(sample.settings)))
        _known[definition.fingerprint] = Cost(cost.seconds * sample.seconds, cost.size * sample.size)
    return _known[definition.fingerprint]


def _sampled(definition: ScanDefinition) -> Cost:
    random = np.random.default_rng(0)
    method = definition.method
    *others, x = (axis.values for axis in definition.axes)
    runs = 2
    while True:
        columns = (random.integers(len(x), size=(runs, 1)) + np.arange(_RUN)) % len(x)
        parameters = definition.parameters_at(*(random.choice(values, (runs, 1)) for values in others), x[columns])
        started = time.thread_time()
        compiled = Routine.seconds_compiling
        arrays = method.compute(parameters)
        seconds = max(time.thread_time() - started - (Routine.seconds_compiling - compiled), 0)
        if (seconds > _SAMPLE_SECONDS and runs > 2) or len(parameters) > math.prod(definition.shape):
            size = sum(len(zlib.compress(array.tobytes())) for array in arrays.values())
            return Cost(seconds / len(parameters), size / len(parameters))
        runs *= 4
