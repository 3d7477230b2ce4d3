"""The one task that Dask runs. It needs only the store and an index, and doing it twice does no harm."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache

import distributed

from kneadflow.base.errors import KneadflowError
from kneadflow.process.threads import cancelled_when
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.store.store import Store, stored_fingerprint
from kneadflow.simd.compiler import missing_fma_warning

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


def evaluate_chunk(path: str, run: str, fingerprint: str, index: ChunkIndex) -> None:
    """Compute one chunk and write it to the store, unless it is finished already."""
    store = _open(path, run)
    if run not in _own_runs:
        _tell_driver_of_slowness()
    if store.is_finished(index):  # An earlier worker wrote it, and left before it could report that.
        return
    with cancelled_when(lambda: run in _ended_runs):
        grid = store.parameters(index).reshape(*store.partition.region_shape(index), -1)
        arrays = store.method.compute_grid(grid)
    if stored_fingerprint(store.path) != fingerprint or store.definition.fingerprint != fingerprint:
        raise KneadflowError(f"{path}: was replaced by another scan while this one ran; run it again")
    try:
        store.write(index, arrays)
    except OSError as error:
        if store.is_finished(index):  # Another writer finished it, and its driver removed our temporary files.
            return
        raise KneadflowError(
            f"{path}: cannot write chunk {index} ({error.strerror}); mend that and run the scan again, "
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
