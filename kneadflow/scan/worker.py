"""The one task that Dask runs. It needs only the store and the indices of chunks, and doing it twice does no harm."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache

import distributed
import numpy as np

from kneadflow.base.errors import KneadflowError
from kneadflow.base.types import Arrays, Device, Floats
from kneadflow.process.threads import cancelled_when, raise_if_cancelled
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.store.store import Store, stored_fingerprint
from kneadflow.simd.processor import missing_fma_warning

_own_runs: set[str] = set()
_ended_runs: set[str] = set()


@contextmanager
def running() -> Iterator[str]:
    """Yield a name for one run. When it ends, threads of this process drop its chunks, so Ctrl-C need not wait."""
    run = uuid.uuid4().hex
    _own_runs.add(run)
    try:
        yield run
    finally:
        _ended_runs.add(run)


def evaluate_chunks(path: str, run: str, fingerprint: str, device: Device, chunks: list[ChunkIndex]) -> None:
    """Compute some chunks together and write them to the store, except those that are finished already."""
    store = _open(path, run)
    if run not in _own_runs:
        _tell_driver_of_slowness()
    # An earlier worker may have written some, and left before it could report that.
    chunks = [index for index in chunks if not store.is_finished(index)]
    if not chunks:
        return
    with cancelled_when(lambda: run in _ended_runs):
        arrays = store.method.on(device).compute_grid(_grid_of(store, chunks))
        if stored_fingerprint(store.path) != fingerprint or store.definition.fingerprint != fingerprint:
            raise KneadflowError(f"{path}: was replaced by another scan while this one ran; run it again")
        start = 0
        for index in chunks:
            stop = start + store.partition.points(index)
            _write(store, index, {name: values[start:stop] for name, values in arrays.items()})
            start = stop
            raise_if_cancelled()


def _grid_of(store: Store, chunks: list[ChunkIndex]) -> Floats:
    """The parameters of some chunks. A single one keeps its lines, along which points may depend on each other."""
    if len(chunks) == 1:
        return store.parameters(chunks[0]).reshape(*store.partition.region_shape(chunks[0]), -1)
    return np.concatenate([store.parameters(index) for index in chunks])


def _write(store: Store, index: ChunkIndex, arrays: Arrays) -> None:
    try:
        store.write(index, arrays)
    except OSError as error:
        if store.is_finished(index):  # Another writer finished it, and its driver removed our temporary files.
            return
        raise KneadflowError(
            f"{store.path}: cannot write chunk {index} ({error.strerror}); mend that and run the scan again, "
            "which keeps the finished chunks"
        ) from None


@lru_cache(maxsize=8)
def _open(path: str, run: str) -> Store:
    """Open a store once for each run, since a long-lived worker may later find another store at the same path."""
    return Store(path)


@cache
def _tell_driver_of_slowness() -> None:
    if warning := missing_fma_warning():
        distributed.warn(warning)
