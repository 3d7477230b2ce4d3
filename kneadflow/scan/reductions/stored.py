"""The reductions of a stored scan, kept in a folder beside it from one run to the next.

That folder has a subfolder for each level, and in it one for each part. A part's name tells what decides its values, so
whatever is found under that name can be used. The folder may be deleted at any time.
"""

import shutil
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import dask.array as da
import xarray as xr
from numpy.typing import NDArray

from kneadflow.scan.grid import ChunkIndex, Region
from kneadflow.scan.levels import Level, cell_centres
from kneadflow.scan.reductions.blocks import from_blocks
from kneadflow.scan.reductions.parts import Part, Parts, PartValues
from kneadflow.scan.reductions.pyramid import Pyramid
from kneadflow.scan.reductions.values import reduce_all, with_record
from kneadflow.scan.selection import Selection
from kneadflow.scan.store import receipts
from kneadflow.scan.store.chunks import Chunks
from kneadflow.scan.store.encoding import FAST_COMPRESSION
from kneadflow.scan.store.parts_folders import parts_folder
from kneadflow.scan.store.reading import labelled, lazy_array
from kneadflow.scan.store.store import Store
from kneadflow.words.labelled import without_clashes


class StoredReductions:
    """Some reductions of a finished store, at each of its levels. A series such as P(q) is taken at each of `q`.

    Every level but the grid itself also has all the scan's own variables, so that it can stand in for the store.
    """

    def __init__(self, store: Store, selections: Sequence[Selection], q: Sequence[float], folder: Path) -> None:
        self.store = store
        self.selections = [each.resolved(store.definition.contents) for each in selections]
        self.q = sorted({*q, *(each.q for each in selections)})
        self.folder = folder
        self._method = store.definition.method
        first_point = self._read(tuple(slice(0, 1) for _ in store.partition.shape))
        self._scan = self._method.present(first_point)
        self._shown = reduce_all(self._scan, self.selections, self.q)
        self._parts = Parts(self._merged(self._shown, first_point))
        self.shown_parts = [part for part in self._parts.all if part.name in self._shown.variables]

    def pyramid(self, finest: int = 0) -> Pyramid:
        return Pyramid.of(self.store.definition, self.store.partition, self.selections, finest)

    def parts_at(self, level: Level) -> list[Part]:
        return self._parts.all if level.number else self.shown_parts

    def chunks(self, pyramid: Pyramid, level: Level) -> Chunks:
        partition = pyramid.partition(level)
        name = f"{level.number}.{'x'.join(map(str, partition.chunk_shape))}"
        variables = {part.folder: part.variable for part in self.parts_at(level)}
        return Chunks(self.folder / name, partition, variables, FAST_COMPRESSION)

    def unfinished(self, pyramid: Pyramid, level: Level) -> list[ChunkIndex]:
        chunks = self.chunks(pyramid, level)
        return [index for index in chunks.partition if not chunks.is_finished(index, trust_dates=True)]

    def finish(self, pyramid: Pyramid, level: Level, index: ChunkIndex) -> None:
        """Write the parts that one chunk lacks. The level before must be finished, if the pyramid has it."""
        chunks = self.chunks(pyramid, level)
        parts = self.parts_at(level)
        missing = [part for part in parts if not chunks.is_finished(index, [part.folder], trust_dates=True)]
        if not missing:
            return
        keys = {part.key for part in missing}
        needed = [part for part in parts if part.key in keys or part.name == "status"]
        region = chunks.partition.region(index)
        if level == pyramid.levels[0]:
            arrays = from_blocks(partial(self._computed, needed), pyramid.block, level.at(0), level, region)
        else:
            finer = level.at(level.number - 1)
            read = partial(self._stored, needed, pyramid, finer)
            arrays = from_blocks(read, pyramid.partition(finer).chunk_shape, finer, level, region)
        chunks.write(index, {part.folder: arrays[part] for part in missing})

    def _read(self, region: Region) -> xr.Dataset:
        return labelled(self.store, self.store.chunks.read(region), region)

    @staticmethod
    def _merged(shown: xr.Dataset, stored: xr.Dataset) -> xr.Dataset:
        own = without_clashes(stored)
        # What the store has as a variable may be shown as a coordinate.
        own = own.set_coords([name for name in own.data_vars if name in shown.coords])
        return xr.merge([shown, own], compat="override", join="override")

    def _computed(self, parts: list[Part], region: Region) -> PartValues:
        """Compute some parts of a region of the grid from the store."""
        stored = self._read(region)
        values = without_clashes(stored)
        if any(part.name not in values for part in parts):
            selections = [each for each in self.selections if any(part.show == each.show for part in parts)]
            q = sorted({part.q for part in parts if part.q is not None})
            values = self._merged(reduce_all(self._method.present(stored), selections, q), stored)
        return self._parts.split(values, parts)

    def _stored(self, parts: list[Part], pyramid: Pyramid, level: Level, region: Region) -> PartValues:
        """Read some parts of a finished level. At level 0, the scan's own variables are read from its store."""
        own = [] if level.number else [part for part in parts if part.show is None]
        arrays = self._computed(own, region) if own else {}
        if others := [part for part in parts if part not in own]:
            found = self.chunks(pyramid, level).read(region, [part.folder for part in others])
            arrays |= {part: found[part.folder] for part in others}
        return {part: arrays[part] for part in parts}

    @cached_property
    def _axes(self) -> dict[str, NDArray[Any]]:
        return dict(zip(self._parts.dimensions, self.store.coordinates.values(), strict=True))

    def finished_level(self, level: Level, *, as_store: bool = False) -> xr.Dataset | None:
        """Return a level as a lazy Dataset, if some earlier job has finished it, from whichever finest level.

        It has the variables that are shown, or with `as_store` those of the store.
        """
        parts = (
            [part for part in self._parts.all if part.name in self.store.variables] if as_store else self.shown_parts
        )
        for finest in range(level.number + 1):
            chunks = self.chunks(self.pyramid(finest), level)
            if chunks.path.exists() and not self.unfinished(self.pyramid(finest), level):
                reads = {part: partial(_read_part, chunks, part) for part in parts}
                arrays = {part: lazy_array(chunks.partition, part.variable, read) for part, read in reads.items()}
                return self._joined(arrays, level)
        return None

    def outline(self, level: Level) -> xr.Dataset:
        """Return a lazy Dataset that has the labels of a level, but none of its values."""
        arrays = {
            part: da.empty((*level.shape, *part.variable.inner.values()), dtype=part.variable.dtype, chunks=-1)
            for part in self.shown_parts
        }
        return self._joined(arrays, level)

    def _joined(self, arrays: PartValues, level: Level) -> xr.Dataset:
        axes = zip(self._axes.items(), level.factors, strict=True)
        values = self._parts.joined(arrays, {name: cell_centres(axis, factor) for (name, axis), factor in axes})
        return with_record(values, self._scan, self.selections)

    def remove_others(self, pyramid: Pyramid) -> None:
        """Delete the levels and the parts that these reductions do not need."""
        wanted = {self.folder / receipts.FOLDER}
        for level in pyramid.levels:
            chunks = self.chunks(pyramid, level)
            wanted |= {chunks.path, *(chunks.path / name for name in (*chunks.variables, receipts.FOLDER))}
        for folder in (*self.folder.glob("*/*/"), *self.folder.glob("*/")):
            if folder.is_dir() and folder not in wanted:
                shutil.rmtree(folder)


def kept_reductions(store: Store, selections: Sequence[Selection] = ()) -> StoredReductions | None:
    """Return some reductions in the folder beside a store, or None if no job has written any there."""
    folder = parts_folder(store.path, "reduce")
    first_chunk = next(iter(store.partition))
    if not (folder.exists() and store.chunks.is_finished(first_chunk)):
        return None
    return StoredReductions(store, selections, [], folder)


def kept_share(store: Store, selections: Sequence[Selection], q: Sequence[float], reduced_points: int | None) -> float:
    """The share of the chunks in the first level of some reductions that are finished, and kept beside the store."""
    reductions = StoredReductions(store, selections, q, parts_folder(store.path, "reduce"))
    pyramid = reductions.pyramid(Level.within(store.partition.shape, reduced_points).number)
    first = pyramid.levels[0]
    return 1 - len(reductions.unfinished(pyramid, first)) / len(pyramid.partition(first))


def _read_part(chunks: Chunks, part: Part, index: ChunkIndex) -> NDArray[Any]:
    return chunks.read_chunk(index, [part.folder])[part.folder]
