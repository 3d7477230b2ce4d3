"""The chunks of some arrays in one folder: a file for each array of each chunk, and a receipt for each chunk."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kneadflow.base.errors import KneadflowError
from kneadflow.base.files import UNFINISHED_SUFFIX
from kneadflow.base.types import Arrays
from kneadflow.methods.base import Variable
from kneadflow.scan.grid import ChunkIndex, Partition, Region, shape_of
from kneadflow.scan.store.encoding import USUAL_COMPRESSION, decode, encode
from kneadflow.scan.store.receipts import Receipt


@dataclass(frozen=True)
class Chunks:
    """Arrays over one grid, each in a subfolder of its name. A method that takes `names` uses all by default."""

    path: Path
    partition: Partition
    variables: Mapping[str, Variable]
    compression: int = USUAL_COMPRESSION

    def receipt(self, index: ChunkIndex) -> Receipt:
        return Receipt(self.path, ".".join(map(str, index)))

    def key(self, name: str, index: ChunkIndex) -> str:
        """The numbers by which Zarr knows one chunk of an array, joined by dots."""
        return ".".join(map(str, index)) + ".0" * len(self.variables[name].inner)

    def file(self, name: str, index: ChunkIndex) -> str:
        return f"{name}/c.{self.key(name, index)}"

    def faults(self, index: ChunkIndex, names: Collection[str] = (), *, trust_dates: bool = False) -> list[str] | None:
        """List what is wrong with a chunk, or return None if it was never finished. See `Receipt.faults`."""
        files = [self.file(name, index) for name in names or self.variables]
        return self.receipt(index).faults(files, trust_dates=trust_dates)

    def is_finished(self, index: ChunkIndex, names: Collection[str] = (), *, trust_dates: bool = False) -> bool:
        return self.faults(index, names, trust_dates=trust_dates) == []

    def write(self, index: ChunkIndex, arrays: Arrays) -> None:
        """Write a chunk and its receipt. Every chunk gets its files, so that a missing file always means damage."""
        contents = {}
        for name, values in arrays.items():
            variable = self.variables[name]
            shape = (*self.partition.region_shape(index), *variable.inner.values())
            content = encode(variable, self.partition.chunk_shape, values.reshape(shape), self.compression)
            contents[self.file(name, index)] = content
        try:
            self.receipt(index).issue(contents)
        except OSError as error:
            # Another writer may have finished it, and its driver removed our temporary files.
            if not self.is_finished(index, arrays):
                raise KneadflowError(
                    f"{self.path}: cannot write chunk {index} ({error.strerror}); mend that and run again, "
                    "which keeps the finished chunks"
                ) from None

    def read_chunk(self, index: ChunkIndex, names: Collection[str] = ()) -> Arrays:
        """Read one chunk, or raise a KneadflowError unless it is finished and sound."""
        names = names or self.variables
        contents = self.receipt(index).read(self.file(name, index) for name in names)
        shapes = (self.partition.chunk_shape, self.partition.region_shape(index))
        return {
            name: decode(self.variables[name], *shapes, content) for name, content in zip(names, contents, strict=True)
        }

    def read(self, region: Region, names: Collection[str] = ()) -> Arrays:
        """Read any region, or raise a KneadflowError unless its chunks are finished and sound."""
        overlaps = list(self.partition.overlaps(region))
        if len(overlaps) == 1:  # This spares a copy.
            index, in_chunk, _ = overlaps[0]
            return {name: values[in_chunk] for name, values in self.read_chunk(index, names).items()}
        arrays = {}
        for name in names or self.variables:
            variable = self.variables[name]
            arrays[name] = np.empty((*shape_of(region), *variable.inner.values()), variable.dtype)
        for index, in_chunk, in_region in overlaps:
            for name, values in self.read_chunk(index, names).items():
                arrays[name][in_region] = values[in_chunk]
        return arrays

    def remove_leftovers(self) -> None:
        """Remove the files that killed writers have left."""
        for leftover in self.path.glob(f"*/*{UNFINISHED_SUFFIX}"):
            leftover.unlink(missing_ok=True)
