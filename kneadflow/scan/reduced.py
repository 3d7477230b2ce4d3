"""Reductions of a stored scan, in a Zarr store of their own that can be deleted and made again at any time."""

import json
from collections.abc import Sequence
from pathlib import Path

import dask
import xarray as xr

from kneadflow.base.errors import InputError
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.reading import DISPLAY_POINTS, for_display, open_scan
from kneadflow.scan.store.store import Store, quiet_consolidation
from kneadflow.words.labelled import alphabet_of, point_dimensions, reduced, without_clashes

_MARK = "kneadflow_reductions"


def reduce_for(scan: xr.Dataset, selection: Selection, q: Sequence[float] = ()) -> xr.Dataset:
    """What a resolved selection shows, with the status and any events. A series is taken at its own q and at `q`."""
    values = reduced(selection.reduction, scan, sorted({selection.q, *q}), selection)
    kept = scan[["status"]]
    if "event_state" in scan.data_vars:
        symbols = scan["symbols"].sel(symbol=scan["event"]).drop_vars("symbol")
        kept = kept.assign(event_state=scan["event_state"], event_symbol=symbols)
    return without_clashes(kept).assign(values)


def write_reductions(
    store: str | Path, out: str | Path, selections: Sequence[Selection], q: Sequence[float], threads: int | None = None
) -> None:
    """Chunk by chunk, from the stored words alone."""
    if Path(out).exists() and not _holds_reductions(Path(out)):
        raise InputError(f"{out}: holds something other than reductions, and is left as it is; choose another path")
    Store(store).require_complete()
    scan, q = open_scan(store), [*q, *(each.q for each in selections)]
    selections = [
        each.resolved(scan.sizes.get("symbol"), verified="trusted" in scan, alphabet=alphabet_of(scan))
        for each in selections
    ]
    merged = xr.merge([reduce_for(scan, each, q) for each in selections], compat="override")
    merged.attrs = {
        name: scan.attrs[name] for name in ("model", "fingerprint", "scan", "alphabet") if name in scan.attrs
    }
    merged.attrs[_MARK] = {each.show: {"window": each.window, "trusted": each.trusted} for each in selections}
    # Zarr's specification has strings only of varying length.
    merged = merged.assign_coords(
        {name: each.astype(object) for name, each in merged.coords.items() if each.dtype.kind == "U"}
    )
    whole_chunks = dict(zip(point_dimensions(merged), scan.attrs["chunk_shape"], strict=True))
    with dask.config.set(scheduler="threads", num_workers=threads), quiet_consolidation():
        merged.chunk(whole_chunks).to_zarr(out, mode="w", zarr_format=3)


def _holds_reductions(path: Path) -> bool:
    try:
        return _MARK in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, LookupError):
        return path.is_dir() and not any(path.iterdir())


def read_reductions(path: str | Path, max_points: int = DISPLAY_POINTS) -> xr.Dataset:
    """Lazily, and thinned for display."""
    return for_display(xr.open_zarr(path), max_points)
