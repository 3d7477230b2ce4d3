"""Reads a scan or its reductions at the size of a picture, in which each point stands for all those of its cell."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from kneadflow.base.paths import user_path
from kneadflow.process.progress import Progress
from kneadflow.process.threads import usable_cores
from kneadflow.scan.grid import Partition, Region, Shape, shape_of
from kneadflow.scan.levels import MOST_FRAMES, Level, cell_centres, display_points
from kneadflow.scan.reductions.blocks import block_shape, from_blocks
from kneadflow.scan.reductions.parts import Parts, PartValues
from kneadflow.scan.reductions.stored import kept_reductions
from kneadflow.scan.reductions.values import only_shown, reduce_all
from kneadflow.scan.results import as_dataset, kind_in
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.reading import ScanLike, thinned
from kneadflow.scan.store.store import Store, is_copy
from kneadflow.words.labelled import point_dimensions

_MOST_THREADS = 4  # Each holds a block, and memory is to stay bounded.
_LEVEL_PREFIX = "level-"  # No parameter can have such a name.


def level_name(number: int) -> str:
    """The name of a coarser level's folder in a store of reductions."""
    return f"{_LEVEL_PREFIX}{number}"


def read_reductions(path: str | Path, max_points: int | None = None) -> xr.Dataset:
    """Open the finest level of a store of reductions that suits a picture, or that has at most `max_points`.

    It is read lazily by Zarr alone, which is four times as fast as Dask.
    """
    values = xr.open_zarr(path, chunks=None)
    max_points = max_points or display_points(_shape(values))
    for folder in _level_folders(Path(path)):
        if Level(_shape(values)).length > max_points:
            values = xr.open_zarr(folder, chunks=None)
    return reduced_at(_with_few_frames(values), max_points)


def _level_folders(path: Path) -> list[Path]:
    return sorted(path.glob(f"{_LEVEL_PREFIX}*"), key=lambda folder: int(folder.name.removeprefix(_LEVEL_PREFIX)))


def for_display(source: ScanLike, scan: xr.Dataset, selection: Selection, crop: Mapping[str, slice]) -> xr.Dataset:
    """Return what a resolved selection shows of a `scan`, which was opened from `source`, at the size of a picture.

    `crop` has the indices that are wanted along some axes. The coarsest stored level that is fine enough is read.
    """
    part = scan.isel(crop)
    if not 1 <= len(_shape(part)) <= 3 or not part["status"].size:
        return _reduced(part, [selection])
    wanted = Level.for_display(_shape(part))
    if wanted.number and isinstance(source, str | os.PathLike):
        for values in _stored_levels(user_path(source), selection):
            factors = [_factor(size, cells) for size, cells in zip(_shape(scan), _shape(values), strict=True)]
            if all(np.less_equal(factors, wanted.factors)):
                wholes = (crop.get(name, slice(0, scan.sizes[name])) for name in point_dimensions(scan))
                cells = map(_in_cells, wholes, factors)
                part = values.isel(dict(zip(point_dimensions(values), cells, strict=True)))
                break
    part = _with_few_frames(part if kind_in(part) else only_shown(part, selection))
    return reduced_at(part, display_points(_shape(part)), [selection])


def _stored_levels(path: Path, selection: Selection) -> Iterator[xr.Dataset]:
    """Yield the coarser levels that are stored of a scan or of its reductions, from the coarsest."""
    if is_copy(path):
        yield from (as_dataset(xr.open_zarr(folder, chunks=None)) for folder in reversed(_level_folders(path)))
    elif reductions := kept_reductions(Store(path.resolve()), [selection]):
        for level in reversed(reductions.pyramid().levels[1:]):
            if values := reductions.finished_level(level):
                yield values


def _factor(size: int, cells: int) -> int:
    """The power of two by which an axis was shortened."""
    return int(2 ** math.ceil(math.log2(size / cells)))


def _in_cells(points: slice, factor: int) -> slice:
    return slice(points.start // factor, -(-points.stop // factor))


def reduced_at(
    scan: xr.Dataset, max_points: int | None, selections: Sequence[Selection] = (), q: Sequence[float] = ()
) -> xr.Dataset:
    """Reduce a scan, unless it is reduced already, and halve it until x and y have at most `max_points`.

    It is read a block at a time. Points that form no grid have no neighbours to be merged with, and are thinned.
    """
    if not max_points or max(_shape(scan)[-2:], default=0) <= max_points:
        return _reduced(scan, selections, q)
    if not _is_grid(scan):
        return _reduced(thinned(scan, max_points), selections, q)
    dimensions = point_dimensions(scan)
    level = Level.within(_shape(scan), max_points)

    def values_in(region: Region) -> xr.Dataset:
        block = scan.isel(dict(zip(dimensions, region, strict=True)))
        return _reduced(block.compute(scheduler="synchronous"), selections, q)

    def read(region: Region) -> PartValues:
        arrays = parts.split(values_in(region), parts.all)
        progress.advance(math.prod(shape_of(region)))
        return arrays

    parts = Parts(values_in(tuple(slice(0, 1) for _ in dimensions)))
    is_local = not kind_in(scan) or all(each.reduction.is_local for each in selections)
    block = _block_of(scan) if is_local else level.grid
    everything = tuple(slice(0, size) for size in level.shape)
    with Progress(
        str(scan.attrs.get("model", "scan")), math.prod(level.grid), activity="reading every point"
    ) as progress:
        arrays = from_blocks(read, block, level.at(0), level, everything, min(usable_cores(), _MOST_THREADS))
    centres = (cell_centres(scan[name].values, factor) for name, factor in zip(dimensions, level.factors, strict=True))
    return parts.joined(arrays, dict(zip(parts.dimensions, centres, strict=True)))


def _reduced(scan: xr.Dataset, selections: Sequence[Selection], q: Sequence[float] = ()) -> xr.Dataset:
    return reduce_all(scan, selections, q) if selections and kind_in(scan) else scan


def _shape(scan: xr.Dataset) -> Shape:
    return tuple(scan.sizes[name] for name in point_dimensions(scan))


def _is_grid(scan: xr.Dataset) -> bool:
    """Tell whether each dimension of the points has a parameter, and nothing else lies along it."""
    dimensions = point_dimensions(scan)
    labels = [name for name, each in scan.coords.items() if len(each.dims) == 1 and each.dims[0] in dimensions]
    return len(dimensions) <= 3 and set(labels) == set(dimensions) and "point" not in dimensions


def _block_of(scan: xr.Dataset) -> Shape:
    status = scan["status"]
    stored = status.encoding.get("preferred_chunks", {})
    sides = [max(status.chunksizes.get(name, [stored.get(name, 1)])) for name in point_dimensions(scan)]
    partition = Partition(_shape(scan), tuple(map(min, sides, _shape(scan))))
    return block_shape(partition, -(-scan.nbytes // math.prod(partition.shape)))


def _with_few_frames(scan: xr.Dataset) -> xr.Dataset:
    """Keep as many slices of a volume as an animation shows."""
    dimensions = point_dimensions(scan)
    if len(dimensions) < 3:
        return scan
    frames = np.unique(np.linspace(0, scan.sizes[dimensions[0]] - 1, MOST_FRAMES).round().astype(int))
    return scan.isel({dimensions[0]: frames})
