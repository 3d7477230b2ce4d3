"""Reductions of a stored scan, in a Zarr store of their own that can be deleted and made again at any time."""

from collections.abc import Sequence
from pathlib import Path

import dask
import xarray as xr

from kneadflow.errors import KneadflowError
from kneadflow.scan.reading import DISPLAY_POINTS, open_scan, thinned
from kneadflow.scan.store import Store, quiet_consolidation
from kneadflow.symbolic.reductions import Window, kneading_invariant


def write_reductions(store: str | Path, out: str | Path, *, q: Sequence[float], window: Window, threads: int) -> None:
    """Chunk by chunk, from the stored words alone."""
    if not Store(store).audit().complete:
        raise KneadflowError(f"{store}: is not complete, as `kneadflow status` shows; run the scan again")
    scan = open_scan(store)
    reduced = xr.Dataset({"invariant": kneading_invariant(scan, q, window=window), "status": scan["status"]})
    reduced.attrs = {"model": scan.attrs["model"], "fingerprint": scan.attrs["fingerprint"], "window": window}
    whole_chunks = dict(zip(scan["status"].dims, scan.attrs["chunk_shape"], strict=True))
    with dask.config.set(scheduler="threads", num_workers=threads), quiet_consolidation():
        reduced.chunk({"q": -1, **whole_chunks}).to_zarr(out, mode="w", zarr_format=3)


def read_reductions(path: str | Path) -> xr.Dataset:
    """Lazily, and thinned for display."""
    return thinned(xr.open_zarr(path), DISPLAY_POINTS)
