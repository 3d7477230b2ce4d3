"""A store as a lazy Dataset."""

from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kneadflow.scan.store.store import Store

DISPLAY_POINTS = 2000
_BLOCK_BYTES = 2**25


def open_scan(path: str | Path, *, max_points: int | None = None) -> xr.Dataset:
    """A stored scan, with the variables of a result in memory and its two parameters as dimensions (y, then x).

    Nothing is read until it is needed, and each chunk is then checked against its receipt. Points that are not
    computed, or whose chunk is damaged, have the status `pending`. With `max_points`, every n-th point is taken so
    that no axis is longer.
    """
    store = Store(path)
    variables = {
        name: ((*store.definition.dimensions, *variable.inner), _lazy_array(store, name), variable.attributes)
        for name, variable in store.variables.items()
    }
    coordinates = {
        axis.parameter: (axis.parameter, store.coordinates[axis.parameter], {"scale": axis.scale})
        for axis in (store.definition.y, store.definition.x)
    }
    stored = xr.Dataset(variables, coordinates | store.definition.constants, store.attributes)
    stored.attrs["model"] = store.definition.model.name
    if max_points:
        stored = thinned(stored, max_points)
    # A bit unpacks to a byte, so chunks of long words are split by rows.
    y, x = store.definition.dimensions
    row_bytes = max(stored.chunksizes[x]) * 8 * stored.sizes.get("byte", 1)
    if max(stored.chunksizes[y]) > (rows := max(_BLOCK_BYTES // row_bytes, 1)):
        split = [min(rows, size - start) for size in stored.chunksizes[y] for start in range(0, size, rows)]
        stored = stored.chunk({y: tuple(split)})
    return store.definition.method.present(stored)


def thinned(scan: xr.Dataset, max_points: int) -> xr.Dataset:
    """Every n-th point. Averaging neighbours would invent words that no orbit has."""
    return scan.isel({name: slice(None, None, -(-size // max_points)) for name, size in scan["status"].sizes.items()})


def _lazy_array(store: Store, name: str) -> Any:
    def read(block_id: tuple[int, ...]) -> NDArray[Any]:
        return store.read(name, (block_id[0], block_id[1]))

    variable, partition = store.variables[name], store.partition
    inner = tuple(variable.inner.values())
    chunks = da.core.normalize_chunks((*partition.chunk_shape, *inner), (*partition.shape, *inner))
    return da.map_blocks(read, chunks=chunks, meta=np.empty((0,) * len(chunks), variable.dtype))
