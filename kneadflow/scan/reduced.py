"""Reductions of a stored scan, in a Zarr store of their own that can be deleted and made again at any time."""

import json
from collections.abc import Sequence
from pathlib import Path

import dask
import xarray as xr

from kneadflow.base.errors import InputError
from kneadflow.scan.selection import Picture
from kneadflow.scan.store.reading import DISPLAY_POINTS, open_scan, thinned
from kneadflow.scan.store.store import Store, quiet_consolidation
from kneadflow.words.api import reduce_for

_MARK = "kneadflow_reductions"


def write_reductions(
    store: str | Path, out: str | Path, pictures: Sequence[Picture], q: Sequence[float], threads: int | None = None
) -> None:
    """Chunk by chunk, from the stored words alone."""
    if Path(out).exists() and not _holds_reductions(Path(out)):
        raise InputError(f"{out}: holds something other than reductions, and is left as it is; choose another path")
    Store(store).require_complete()
    scan = open_scan(store)
    pictures = [picture.resolved(scan.sizes.get("symbol"), verified="trusted" in scan) for picture in pictures]
    reduced = xr.merge([reduce_for(scan, each, [*q, *(p.q for p in pictures)]) for each in pictures], compat="override")
    reduced.attrs = {name: scan.attrs[name] for name in ("model", "fingerprint", "scan")}
    reduced.attrs[_MARK] = {
        picture.show: {"window": picture.window, "trusted": picture.trusted} for picture in pictures
    }
    whole_chunks = dict(zip(reduced["status"].dims, scan.attrs["chunk_shape"], strict=True))
    with dask.config.set(scheduler="threads", num_workers=threads), quiet_consolidation():
        reduced.chunk(whole_chunks).to_zarr(out, mode="w", zarr_format=3)


def _holds_reductions(path: Path) -> bool:
    try:
        return _MARK in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, LookupError):
        return path.is_dir() and not any(path.iterdir())


def read_reductions(path: str | Path, max_points: int = DISPLAY_POINTS) -> xr.Dataset:
    """Lazily, and thinned for display."""
    return thinned(xr.open_zarr(path), max_points)
