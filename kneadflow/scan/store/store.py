"""A scan on disk: Zarr v3 arrays, the definition in the attributes, and a receipt for each finished chunk."""

import json
import shutil
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import zarr
from numpy.typing import NDArray

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.files import flush
from kneadflow.base.log import logger
from kneadflow.base.paths import user_path
from kneadflow.base.types import Device, Floats
from kneadflow.base.version import ENGINE, STORE_FORMAT, __version__
from kneadflow.methods.base import Method, Variable
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.cost import affordable_partition
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import ChunkIndex, Partition
from kneadflow.scan.store import legacy, receipts
from kneadflow.scan.store.chunks import Chunks
from kneadflow.scan.store.encoding import zarr_encoding
from kneadflow.scan.store.receipts import Receipt

log = logger(__name__)

REDUCTIONS_ATTRIBUTE = "kneadflow_reductions"  # It marks a file of reduced values.

_FILE_ENDINGS = {".png", ".pdf", ".svg", ".gif", ".jpg", ".csv", ".tsv", ".txt", ".json", ".nc", ".h5", ".hdf5"}
_FILE_ENDINGS |= {".npy", ".npz", ".mat", ".parquet", ".xlsx"}


@dataclass
class Audit:
    """The state of a store. `faults` names each file that was finished once and is not whole now."""

    unfinished: list[ChunkIndex] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return not self.unfinished and not self.faults


class Store:
    """An existing scan on disk, whose chunks are written, checked and read one at a time.

    Its *frame* is the files that belong to no chunk: the arrays' metadata and the values of the axes.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = user_path(path)
        if is_copy(self.path):
            raise InputError(
                f"{self.path}: was written by xarray and not by a scan, and is left as it is; "
                "it can be opened and painted, but a scan needs another path"
            )
        self.attributes = _read_attributes(self.path)
        self.definition = ScanDefinition.checked(self.attributes["scan"], str(self.path))
        self.partition = Partition(self.definition.shape, tuple(self.attributes["chunk_shape"]))
        self.variables = self.definition.method.variables
        self.chunks = Chunks(self.path, self.partition, self.variables)
        self.engine: int = legacy.engine_of(self.attributes)
        self._arrays: dict[str, zarr.Array[Any]] = {}

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        """Pickle the path alone, so that a lazy scan can be sent to another process."""
        return type(self), (self.path,)

    @classmethod
    def prepare(
        cls, path: str | Path, definition: ScanDefinition, slurm: SlurmSettings | None = None, device: Device = "cpu"
    ) -> Self:
        """Open the store of `definition` at `path`, or create it. An existing store keeps its own chunks."""
        path = user_path(path)
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            require_folder_name(path)
            _create(path, definition, affordable_partition(definition, slurm, device))
        store = cls(path)
        store.require(definition)
        return store

    def require(self, definition: ScanDefinition) -> None:
        """Raise an InputError unless the store holds the scan of `definition`."""
        old = self.definition.identity
        new = definition.identity
        changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
        if changed and not legacy.as_formerly_read(definition, self.attributes, self.path):
            raise InputError(
                f"{self.path}: holds a scan that differs in {' and '.join(changed)}, and is left as it is; "
                "choose another path, or restore the settings that `kneadflow status` shows"
            )

    @cached_property
    def method(self) -> Method:
        """The method that computes the missing chunks. It is today's, whichever older engine began the store."""
        if self.engine > ENGINE:
            raise InputError(
                f"{self.path}: was begun by a newer release, and is left as it is; "
                f"upgrade to {self.attributes['kneadflow_version']} to finish it"
            )
        return self.definition.method

    def engine_of(self, index: ChunkIndex) -> int:
        """Return the engine that made a finished chunk. Until receipts named it, that was the store's own."""
        return self.chunks.receipt(index).engine() or self.engine

    def caveat(self) -> str | None:
        """Return a warning if the engine that began this store had a fault that can touch its model."""
        return legacy.caveat(self.definition, self.attributes, str(self.path))

    def _array(self, name: str) -> zarr.Array[Any]:
        if name not in self._arrays:
            try:
                self._arrays[name] = zarr.open_array(self.path / name, mode="r")
            except ValueError:
                raise KneadflowError(f"{self.path / name}/zarr.json is damaged; run the scan again") from None
        return self._arrays[name]

    @cached_property
    def coordinates(self) -> dict[str, Floats]:
        """The stored values of each axis. Another machine could round a logarithmic axis differently."""
        if self.frame_faults():
            return {axis.parameter: axis.values for axis in self.definition.axes}
        return {name: np.asarray(self._array(name)[:]) for name in self.definition.dimensions}

    def frame_faults(self) -> list[str]:
        """List what is wrong with the files that belong to no chunk."""
        receipt = Receipt(self.path, "frame")
        faults = receipt.faults(_frame_files(self.definition))
        return [f"{receipt.path} is missing"] if faults is None else faults

    def tidy(self) -> None:
        """Mend the frame, and remove what killed writers left."""
        if self.frame_faults():
            fresh = self.path / receipts.FOLDER / "frame"
            shutil.rmtree(fresh, ignore_errors=True)
            _write_frame(fresh, self.definition, self.partition)
            for file in [*_frame_files(self.definition), f"{receipts.FOLDER}/frame.json"]:
                (self.path / file).parent.mkdir(exist_ok=True)
                (fresh / file).replace(self.path / file)
            shutil.rmtree(fresh)
        self.chunks.remove_leftovers()

    def audit(self, *, trust_dates: bool = False) -> Audit:
        """Check every file against its receipt. With `trust_dates`, files older than their receipt are not read."""
        audit = Audit(faults=self.frame_faults())
        for index in self.partition:
            faults = self.chunks.faults(index, trust_dates=trust_dates)
            if faults != []:
                audit.unfinished.append(index)
                audit.faults += faults or []
        return audit

    def require_complete(self, *, trust_dates: bool = False) -> None:
        if not self.audit(trust_dates=trust_dates).complete:
            raise KneadflowError(f"{self.path}: is not complete, as `kneadflow status` shows; run the scan again")

    def parameters(self, index: ChunkIndex) -> Floats:
        """Return a row of all the model's parameters for each point of a chunk."""
        parts = zip(self.coordinates.values(), self.partition.region(index), strict=True)
        return self.definition.parameters_at(*np.ix_(*(values[part] for values, part in parts)))

    def read(self, name: str, index: ChunkIndex) -> NDArray[Any]:
        """Return one variable of a chunk, or its fill value unless the whole chunk is finished and sound."""
        faults = self.chunks.faults(index)
        if faults == []:
            return np.asarray(self._array(name)[self.partition.region(index)])
        if not (self.path / "zarr.json").exists():
            raise KneadflowError(f"{self.path}: was moved or deleted after it was opened; open it again")
        if faults:
            warnings.warn(f"{faults[0]}, so its points read as pending; run the scan again", stacklevel=1)
        variable = self.variables[name]
        shape = (*self.partition.region_shape(index), *variable.inner.values())
        return np.broadcast_to(np.array(variable.fill, variable.dtype), shape)


def require_folder_name(path: Path) -> None:
    """Refuse a name for a Zarr folder that promises a file of another format."""
    if path.suffix.lower() in _FILE_ENDINGS:
        raise InputError(
            f"{path}: would be a Zarr folder, and no {path.suffix} file; name it {path.stem}.zarr. "
            "Then `kneadflow plot` paints it, and `kneadflow reduce` writes a .csv or .nc file"
        )


def is_copy(path: Path) -> bool:
    """Tell whether xarray wrote a path. Such a copy has a store's attributes, but not its receipts or chunk names."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return file.read(4).startswith((b"CDF", b"\x89HDF"))
    if (path / receipts.FOLDER).is_dir():
        return False
    if holds_reductions(path):
        return True
    for description in path.glob("*/zarr.json"):
        with suppress(OSError, ValueError, LookupError):
            encoding = json.loads(description.read_bytes())["chunk_key_encoding"]
            return bool(encoding["configuration"]["separator"] == "/")
    return (path / ".zgroup").exists()


def holds_reductions(path: Path) -> bool:
    with suppress(OSError, ValueError, LookupError):
        return REDUCTIONS_ATTRIBUTE in json.loads((path / "zarr.json").read_bytes())["attributes"]
    return False


def stored_fingerprint(path: Path) -> str:
    return str(_read_attributes(path)["fingerprint"])


def _read_attributes(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"{path}: there is no such store; check the path")
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        version = attributes["kneadflow_format"]
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError):
        beside = path.parent / f"{path.name}.zarr"
        cure = f"did you mean {beside}?" if beside.exists() else "choose another path"
        raise InputError(f"{path}: is not a kneadflow store, and is left as it is; {cure}") from None
    if version > STORE_FORMAT:
        raise InputError(f"{path}: has format {version}, and this release reads up to {STORE_FORMAT}; upgrade")
    return attributes


def _frame_files(definition: ScanDefinition) -> list[str]:
    arrays = [*definition.dimensions, *definition.method.variables, receipts.FOLDER]
    return [f"{name}/zarr.json" for name in arrays] + [f"{name}/c.0" for name in definition.dimensions]


def _create(path: Path, definition: ScanDefinition, partition: Partition) -> None:
    """Build the store aside and rename it, so that it either exists whole or not at all."""
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        _write_frame(temporary, definition, partition)
        temporary.rename(path)
        flush(path.parent)
    except OSError:
        if not (path / "zarr.json").exists():  # If it exists, another driver created the store first.
            raise
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _write_frame(path: Path, definition: ScanDefinition, partition: Partition) -> None:
    attributes = {
        "kneadflow_format": legacy.oldest_format(definition),
        "kneadflow_version": __version__,
        "engine": ENGINE,
        "integrator": definition.method.integrator,
        "fingerprint": definition.fingerprint,
        "scan": definition.to_dict(),
        "chunk_shape": list(partition.chunk_shape),
    }
    group = zarr.create_group(path, zarr_format=3, attributes=attributes)
    group.create_group(receipts.FOLDER)

    def create(name: str, variable: Variable, sizes: dict[str, int], chunks: tuple[int, ...]) -> zarr.Array[Any]:
        return group.create_array(
            name,
            shape=(*sizes.values(), *variable.inner.values()),
            dimension_names=(*sizes, *variable.inner),
            dtype=variable.dtype,
            fill_value=variable.fill,
            attributes=variable.attributes,
            **zarr_encoding((*chunks, *variable.inner.values())),
        )

    for axis in definition.axes:
        coordinate = Variable("float64", {"scale": axis.scale}, fill=np.nan)
        create(axis.parameter, coordinate, {axis.parameter: axis.points}, (axis.points,))[:] = axis.values
    for name, variable in definition.method.variables.items():
        create(name, variable, dict(zip(definition.dimensions, definition.shape, strict=True)), partition.chunk_shape)
    with quiet_consolidation():
        zarr.consolidate_metadata(path)
    flush(path / "zarr.json")
    Receipt(path, "frame").issue({file: (path / file).read_bytes() for file in _frame_files(definition)})
    flush(path)


@contextmanager
def quiet_consolidation() -> Iterator[None]:
    """Silence Zarr's warning that consolidated metadata is not in the v3 specification. xarray warns without it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        yield
