"""Opens a store as a lazy Dataset."""

import math
import os
import uuid
import warnings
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
from kneadflow.scan.results import as_dataset
from kneadflow.scan.store.store import Store, is_copy
from kneadflow.words.labelled import point_dimensions

ScanLike = str | Path | xr.Dataset | xr.DataArray

DISPLAY_POINTS = 2000
_DISPLAY_FRAMES = 51
_FRAME_POINTS = 500
_LINE_FACTOR = 50  # A single dimension keeps this many times more points, as they may be scattered over a plane.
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
    variables = {
        name: ((*store.definition.dimensions, *variable.inner), _lazy_array(store, name), variable.attributes)
        for name, variable in store.variables.items()
    }
    coordinates = {
        axis.parameter: (axis.parameter, store.coordinates[axis.parameter], {"scale": axis.scale})
        for axis in store.definition.axes
    }
    taken = store.definition.method.taken_names
    constants = {name: value for name, value in store.definition.constants.items() if name not in taken}
    stored = xr.Dataset(variables, coordinates | constants, with_json_mappings(store.attributes))
    stored.attrs["model"] = store.definition.model.name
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


def thinned(scan: xr.Dataset, max_points: int) -> xr.Dataset:
    """Keep every n-th point along each axis. Averaging neighbours would invent words that no orbit has."""
    strides = {name: max(-(-scan.sizes[name] // max_points), 1) for name in point_dimensions(scan)}
    return scan.isel({name: slice(None, None, stride) for name, stride in strides.items()})


def for_display(scan: xr.Dataset, max_points: int = DISPLAY_POINTS) -> xr.Dataset:
    """Thin a scan to few enough points for a screen and for memory."""
    dimensions = point_dimensions(scan)
    if len(dimensions) < 3:
        return thinned(scan, max_points if len(dimensions) > 1 else max_points * _LINE_FACTOR)
    frames = np.unique(np.linspace(0, scan.sizes[dimensions[0]] - 1, _DISPLAY_FRAMES).round().astype(int))
    return thinned(scan.isel({dimensions[0]: frames}), _FRAME_POINTS)


def _lazy_array(store: Store, name: str) -> Any:
    _renew_threads_after_forks()
    variable = store.variables[name]
    partition = store.partition
    inner = tuple(variable.inner.values())
    chunks = da.core.normalize_chunks((*partition.chunk_shape, *inner), (*partition.shape, *inner))
    meta = np.empty((0,) * len(chunks), variable.dtype)
    # The name is new each time, since a store may have grown between two openings.
    return da.map_blocks(partial(_read_block, store, name), name=f"{name}-{uuid.uuid4().hex}", chunks=chunks, meta=meta)


def _read_block(store: Store, name: str, block_id: tuple[int, ...]) -> NDArray[Any]:
    return store.read(name, block_id[: len(store.partition.shape)])


@cache
def _renew_threads_after_forks() -> None:
    """Make a forked process start Dask's threads anew. It would wait for ever on those that it has not inherited."""

    def forget_threads() -> None:
        dask.threaded.default_pool = None
        dask.threaded.pools.clear()

    os.register_at_fork(after_in_child=forget_threads)
