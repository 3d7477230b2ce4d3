"""The one task that Dask runs. It needs only the store and an index, and doing it twice does no harm."""

import time
from functools import lru_cache

from kneadflow.errors import KneadflowError
from kneadflow.scan.grid import ChunkIndex
from kneadflow.scan.store import Store


def evaluate_chunk(path: str, run: str, fingerprint: str, index: ChunkIndex) -> float:
    """Compute and write one chunk, and return the seconds that computing took."""
    store = _open(path, run)
    if store.definition.fingerprint != fingerprint:
        raise KneadflowError(f"{path}: was replaced by another scan while this one ran; run it again")
    if store.is_finished(index):  # its worker died between writing and reporting
        return 0
    started = time.perf_counter()
    arrays = store.definition.method.compute(store.parameters(index))
    seconds = time.perf_counter() - started
    try:
        store.write(index, arrays)
    except OSError as error:
        raise KneadflowError(
            f"{path}: cannot write chunk {index} ({error.strerror}); mend that and run the scan again, "
            "which keeps the finished chunks"
        ) from None
    return seconds


@lru_cache(maxsize=8)
def _open(path: str, run: str) -> Store:
    """Cached for one run only: a long-lived worker may later find another store at the same path."""
    return Store(path)
