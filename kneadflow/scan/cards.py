"""How a scan is divided among GPUs. All is worked out from the cost on a core, since a login node has no card."""

import math

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.cost import MOST_TASK_BYTES, cost_of, longest_task_seconds
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import Partition
from kneadflow.simd.gpu.target import largest_batch

# A card needs two threads that prepare and write its batches, and a store of small chunks needs more.
THREADS_PER_CARD = 4
# An H200 did the work of 440 cores for the Lorenz model, and under half of that for the laser.
_CORES_PER_CARD = 250
_SECONDS_PER_BYTE = 3e-10  # This is the time that a point's parameters and results take to cross to the card and back.


def card_seconds(definition: ScanDefinition, points: int) -> float:
    """Estimate the time that so many of a scan's points take on a card such as an H100."""
    return points * (cost_of(definition).seconds / _CORES_PER_CARD + definition.point_bytes * _SECONDS_PER_BYTE)


def chunks_per_task(definition: ScanDefinition, partition: Partition, slurm: SlurmSettings | None) -> int:
    """The number of chunks that a card computes together, so that it is kept full whatever their size."""
    points = min(
        largest_batch(definition.method.working_bytes),
        MOST_TASK_BYTES / definition.point_bytes,
        longest_task_seconds(slurm) / card_seconds(definition, 1),
    )
    return max(int(points / math.prod(partition.chunk_shape)), 1)


def useful_cards(definition: ScanDefinition, partition: Partition, chunks: int, slurm: SlurmSettings) -> int:
    """The number of cards that are worth asking for. Each must get `small_scan` of work, and a task for each thread."""
    seconds = card_seconds(definition, chunks * math.prod(partition.chunk_shape))
    tasks = math.ceil(chunks / chunks_per_task(definition, partition, slurm))
    return max(min(int(seconds / slurm.small_scan_seconds), math.ceil(tasks / slurm.cores)), 1)
