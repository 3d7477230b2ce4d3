"""What each rule after `evaluate` needs for one scan, worked out from its size alone.

The rates were measured on one core of an AMD Zen 3. `python -m benchmarks large` compares them with a real run.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kneadflow.methods.base import Variable
from kneadflow.scan.bifurcations.loops import loop_blocks
from kneadflow.scan.grid import Partition
from kneadflow.scan.levels import MOST_FRAMES, MOST_PIXELS, Level
from kneadflow.scan.reductions.pyramid import Pyramid
from kneadflow.words.reductions.base import Output, StoredReduction, WordReduction
from kneadflow.workflow.config.settings import ScanEntry

_PROCESS_BYTES = 350e6
_LIBRARY_BYTES = 130e6  # numba or matplotlib takes this much more.
_START_SECONDS = 2
_SECONDS_PER_BYTE = 3e-9  # A byte of values takes this long to be read or written, and halved.
_BLOCK_COPIES = 1.5  # A thread holds a block's symbols and values about so many times.
_BASIN_COPIES = 12

_LOOP_SECONDS_PER_POINT = 2e-7
_SECONDS_PER_CROSSING = 3e-4
_BYTES_PER_CROSSING = 40
_CURVE_BYTES = 1e5
_CENTRES_SECONDS = 30  # This is for each level that is looked at.
_SECONDS_PER_CURVE = 3

_SECONDS_PER_PIXEL = 4e-7
_SECONDS_PER_PANEL = 2
_PAINTING_BYTES = 65  # A point takes so much while it is painted,
_PANEL_BYTES = 25  # and this much for as long as its panel is in a figure.
_PIXEL_BYTES = 4


@dataclass(frozen=True)
class Needs:
    """The needs of one job. One that has `tasks` is resumed from them, and each of its threads has its own."""

    seconds: float  # on one core
    size: float  # bytes
    files: int
    process_bytes: float
    thread_bytes: float = 0
    tasks: int = 0

    def memory(self, threads: int) -> float:
        return self.process_bytes + min(threads, self.tasks) * self.thread_bytes


def reduce_needs(scan: ScanEntry, partition: Partition, q: Sequence[float], compression: float = 1) -> Needs:
    """The needs of `reduce`, whose values take this share of their bytes once they are compressed."""
    pyramid = Pyramid.of(scan, partition, scan.pictures, Level.within(scan.shape, scan.reduced_points).number)
    own = {name: _bytes_of(each) for name, each in scan.method.variables.items()}
    computed, seconds = _computed(scan, sorted({*q, *(picture.q for picture in scan.pictures)}))
    copied = {"status"}
    for picture in scan.pictures:
        if isinstance(reduction := scan.contents.reductions[str(picture.show)], StoredReduction):
            copied.update(own.keys() & {*reduction.variables, *reduction.needed})
    size = 0.0
    files = 0
    for level in pyramid.levels:
        arrays = [*computed, *(own[name] for name in (own if level.number else copied))]
        size += math.prod(level.shape) * sum(arrays)
        files += len(pyramid.partition(level)) * (len(arrays) + 1)  # The output's files are only links to these.
    points = math.prod(scan.shape)
    copies = _BLOCK_COPIES if all(each.reduction.is_local for each in scan.pictures) else _BASIN_COPIES
    return Needs(
        seconds=_START_SECONDS + points * seconds + (points * sum(own.values()) + size) * _SECONDS_PER_BYTE,
        size=size * compression,
        files=files,
        process_bytes=_PROCESS_BYTES + _LIBRARY_BYTES,
        thread_bytes=copies * math.prod(pyramid.block) * (scan.method.bytes_in_memory + sum(computed)),
        tasks=len(pyramid.partition(pyramid.levels[0])),
    )


def _computed(scan: ScanEntry, q: Sequence[float]) -> tuple[list[int], float]:
    """Return the bytes that a point has in each array which is computed from its words, and its seconds for all."""
    sizes = []
    seconds = 0.0
    words = _orbits(scan)
    for picture in scan.pictures:
        reduction = scan.contents.reductions[str(picture.show)]
        if isinstance(reduction, WordReduction):
            start, stop = picture.ends
            count = len(q) if reduction.takes_q else 1
            sizes += [words * _bytes_of(each) for each in reduction.outputs(stop - start, q[:1]).values()] * count
            seconds += words * count * (stop - start) * reduction.seconds
    return sizes, seconds


def _bytes_of(array: Variable | Output) -> int:
    return np.dtype(array.dtype).itemsize * math.prod(array.inner.values())


def _orbits(scan: ScanEntry) -> int:
    """The number of orbits at each point that have a panel of their own."""
    return math.prod(size for name, size in scan.method.variables["status"].inner.items() if name != "rank")


def loops_needs(scan: ScanEntry) -> Needs:
    """The needs of `loops`, if each word up to its depth has one curve across the plane."""
    assert scan.loops
    blocks = loop_blocks(scan.shape)
    curves = 2**scan.loops.depth
    crossings = min(curves * sum(scan.shape), 2 * math.prod(scan.shape))
    return Needs(
        seconds=_START_SECONDS + math.prod(scan.shape) * _LOOP_SECONDS_PER_POINT + crossings * _SECONDS_PER_CROSSING,
        size=crossings * _BYTES_PER_CROSSING + min(curves, crossings / sum(scan.shape)) * _CURVE_BYTES,
        files=2 * len(blocks) + 1,
        process_bytes=_PROCESS_BYTES + crossings * _BYTES_PER_CROSSING,
        thread_bytes=_BLOCK_COPIES * math.prod(blocks.chunk_shape) * (scan.method.bytes_stored + scan.loops.depth),
        tasks=len(blocks),
    )


def centres_needs(scan: ScanEntry) -> Needs:
    zooms = math.ceil(Level.coarsest(scan.shape).number / 3)
    return Needs(_CENTRES_SECONDS * (1 + zooms), _CURVE_BYTES, 2, 1.5 * _PROCESS_BYTES)


def diagram_needs(curves: int) -> Needs:
    return Needs(_START_SECONDS + curves * _SECONDS_PER_CURVE, 2 * curves * _CURVE_BYTES, curves + 1, _PROCESS_BYTES)


def pictures_needs(scan: ScanEntry, q: Sequence[float], files: int) -> Needs:
    finest = Level.within(scan.shape, scan.reduced_points).number

    def points_within(level: Level) -> int:
        shape = level.at(max(level.number, finest)).shape
        return _orbits(scan) * math.prod(shape[-2:]) * min(math.prod(shape[:-2]), MOST_FRAMES)

    shown = points_within(Level.for_display(scan.shape))
    pixels = points_within(Level.within(scan.shape, MOST_PIXELS)) if len(scan.shape) == 2 else 0
    widest = max(len(q) if scan.pictures[0].reduction.takes_q else 1, 2 if scan.compare else 1)
    panels = len(scan.pictures) + widest
    picture_bytes = shown * _PAINTING_BYTES + max(shown * widest * _PANEL_BYTES, pixels * _PIXEL_BYTES)
    return Needs(
        seconds=panels * (_SECONDS_PER_PANEL + shown * _SECONDS_PER_PIXEL) + pixels * _SECONDS_PER_PIXEL,
        size=2 * panels * shown + pixels,
        files=files,
        process_bytes=_PROCESS_BYTES + _LIBRARY_BYTES + picture_bytes,
    )
