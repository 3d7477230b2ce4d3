"""Opens a store as a lazy Dataset."""

import math
import os
import uuid
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kneadflow.base.attributes import with_json_mappings
from kneadflow.base.errors import InputError
from kneadflow.base.paths import user_path
from kneadflow.base.types import Arrays
from kneadflow.methods.base import Variable
from kneadflow.scan.grid import ChunkIndex, Partition, Region
from kneadflow.scan.results import as_dataset
from kneadflow.scan.store.store import Store, is_copy
from kneadflow.words.labelled import point_dimensions

ScanLike = str | Path | xr.Dataset | xr.DataArray

_BLOCK_BYTES = 2**25
_PIECE_BYTES = 2**27


def open_scan(path: ScanLike, *, max_points: int | None = None) -> xr.Dataset:
    """Open a stored scan, finished or not.

    Parameters
    ----------
    path : str, Path or xarray.Dataset
        The store, or a file that `to_zarr` or `to_netcdf` made of a result. A store that xarray has opened by itself
        gets its words unpacked.
    max_points : int, optional
        Take every n-th point, so that no axis is longer than this.

    Returns
    -------
    xarray.Dataset
        The variables of a result of `kneadings`, `lyapunov` or `attractors`. The dimensions are z, y and x.

    Notes
    -----
    Nothing is read until it is needed, and each chunk is then checked against its receipt. Points that are not
    computed, or whose chunk is damaged, have the status `PENDING`.

    Examples
    --------
    >>> _ = kf.run_scan("lorenz", x="r=20:60:40", y="sigma=5:20:30", out="lorenz.zarr")
    >>> dict(kf.open_scan("lorenz.zarr", max_points=10).symbols.sizes)
    {'sigma': 10, 'r': 10, 'symbol': 50}
    """
    if not isinstance(path, xr.Dataset | xr.DataArray):
        if not isinstance(path, str | os.PathLike):
            raise InputError("scan: must be an xarray object, which knows its parameters, or the path of a store")
        file = user_path(path).resolve()  # It is read later, when the working folder or a link may have changed.
        if not is_copy(file):
            return lazy_scan(Store(file), max_points, in_one_piece=not max_points)
        path = _open_copy(file)
    scan = as_dataset(path)
    return thinned(scan, max_points) if max_points else scan


def _open_copy(path: Path) -> xr.Dataset:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            return xr.open_dataset(path, engine="zarr" if path.is_dir() else None, chunks={})
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{path}: cannot be read ({str(error).splitlines()[0][:80]}); write it again") from None


def lazy_scan(store: Store, max_points: int | None = None, *, in_one_piece: bool = False) -> xr.Dataset:
    """Return a store as a Dataset whose chunks are read when they are needed.

    With `in_one_piece`, a small scan is one Dask chunk, since xarray cannot write the uneven chunks of a crop to Zarr.
    """
    stored = lazy_stored(store)
    if max_points:
        stored = thinned(stored, max_points)
    if in_one_piece and math.prod(store.partition.shape) * store.definition.method.bytes_in_memory <= _PIECE_BYTES:
        return store.definition.method.present(stored.chunk(-1))
    # A bit unpacks to a byte, so chunks of long words are split by rows.
    y, *others = store.definition.dimensions
    row_bytes = math.prod(max(stored.chunksizes[name]) for name in others) * store.definition.method.bytes_in_memory
    rows = max(_BLOCK_BYTES // row_bytes, 1)
    if max(stored.chunksizes[y]) > rows:
        split = [min(rows, size - start) for size in stored.chunksizes[y] for start in range(0, size, rows)]
        stored = stored.chunk({y: tuple(split)})
    return store.definition.method.present(stored)


def lazy_stored(store: Store) -> xr.Dataset:
    """Return a store as a lazy Dataset in which any words are still packed."""
    arrays = {
        name: lazy_array(store.partition, variable, partial(store.read, name))
        for name, variable in store.variables.items()
    }
    return labelled(store, arrays)


def labelled(store: Store, arrays: Arrays, region: Region | None = None) -> xr.Dataset:
    """Return a store's arrays as a Dataset, with any words still packed. They cover a region, or else the grid."""
    definition = store.definition
    variables = {
        name: ((*definition.dimensions, *variable.inner), arrays[name], variable.attributes)
        for name, variable in store.variables.items()
    }
    coordinates = {
        axis.parameter: (axis.parameter, store.coordinates[axis.parameter][part], {"scale": axis.scale})
        for axis, part in zip(definition.axes, region or map(slice, definition.shape), strict=True)
    }
    taken = definition.method.taken_names
    constants = {name: value for name, value in definition.constants.items() if name not in taken}
    stored = xr.Dataset(variables, coordinates | constants, with_json_mappings(store.attributes))
    stored.attrs["model"] = definition.model.name
    return stored


def thinned(scan: xr.Dataset, max_points: int) -> xr.Dataset:
    """Keep every n-th point along each axis. Averaging neighbours would invent words that no orbit has."""
    strides = {name: max(-(-scan.sizes[name] // max_points), 1) for name in point_dimensions(scan)}
    return scan.isel({name: slice(None, None, stride) for name, stride in strides.items()})


def lazy_array(partition: Partition, variable: Variable, read: Callable[[ChunkIndex], NDArray[Any]]) -> Any:
    """Return a Dask array whose chunks `read` gives."""
    _renew_threads_after_forks()
    inner = tuple(variable.inner.values())
    chunks = da.core.normalize_chunks((*partition.chunk_shape, *inner), (*partition.shape, *inner))
    meta = np.empty((0,) * len(chunks), variable.dtype)
    # The name is new each time, since a store may have grown between two openings.
    name = f"chunk-{uuid.uuid4().hex}"
    return da.map_blocks(partial(_read_block, read, len(partition.shape)), name=name, chunks=chunks, meta=meta)


def _read_block(read: Callable[[ChunkIndex], NDArray[Any]], axes: int, block_id: tuple[int, ...]) -> NDArray[Any]:
    return read(block_id[:axes])


@cache
def _renew_threads_after_forks() -> None:
    """Make a forked process start Dask's threads anew. It would wait for ever on those that it has not inherited."""

    def forget_threads() -> None:
        dask.threaded.default_pool = None
        dask.threaded.pools.clear()

    os.register_at_fork(after_in_child=forget_threads)
