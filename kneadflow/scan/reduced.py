"""Reductions of a stored scan, in a Zarr store of their own that can be deleted and made again at any time."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from kneadflow.base.attributes import recorded
from kneadflow.base.errors import InputError
from kneadflow.base.files import whole_folder
from kneadflow.base.paths import user_path
from kneadflow.process.progress import announced
from kneadflow.scan.kinds import ALL_REDUCTIONS
from kneadflow.scan.results import contents_of, kind_in
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.reading import DISPLAY_POINTS, for_display, lazy_scan, open_scan
from kneadflow.scan.store.store import Store, is_copy, quiet_consolidation
from kneadflow.words.labelled import point_dimensions, reduced, without_clashes
from kneadflow.words.settings import PAPERS_Q, checked_q

_MARK = "kneadflow_reductions"


def reduce_for(scan: xr.Dataset, selection: Selection, q: Sequence[float] = ()) -> xr.Dataset:
    """What a resolved selection shows, with the status and any events. A series is taken at its own q and at `q`."""
    values = reduced(selection.reduction, scan, sorted({selection.q, *q}), selection)
    kept = scan[["status"]]
    if "event_state" in scan.data_vars and "event" in scan.dims and scan["event"].isin(scan["symbol"]).all():
        symbols = scan["symbols"].sel(symbol=scan["event"]).drop_vars("symbol")
        kept = kept.assign(event_state=scan["event_state"], event_symbol=symbols)
    return without_clashes(kept).assign(values)


def already_reduced(scan: xr.Dataset, given: Mapping[str, Any]) -> dict[str, Any] | None:
    """The keys of the selection that made these values, with those `given`. Values that are not ours have no `show`.

    It is None for the results of a scan, which are still to be reduced.
    """
    if kind_in(scan):
        return None
    held = [name for name, each in ALL_REDUCTIONS.items() if each.is_in(scan)]
    if (show := given.get("show") or next(iter(held), None)) and show not in held:
        raise InputError(f"show: these values hold no {show}; give the scan itself")
    made = recorded(scan.attrs, _MARK).get(show or "", {}) | (
        recorded(scan[ALL_REDUCTIONS[show].needed[0]].attrs, "reduction") if show else {}
    )
    if given.get("window") is not None:
        raise InputError("window: these values are reduced already; give the scan itself")
    keys = {**given, **made, "show": show}
    if show and ALL_REDUCTIONS[show].takes_q:
        values = np.atleast_1d(scan["q"]).tolist() if "q" in scan.coords else [PAPERS_Q]
        keys["q"] = checked_q(given.get("q") or min(values, key=lambda q: abs(q - Selection.defaults()["q"])))
        if keys["q"] not in values:
            raise InputError(
                f"q: these values are for {', '.join(map(str, values))}; choose that, or give the scan itself"
            )
    return keys


def write_reductions(
    store: str | Path, out: str | Path, selections: Sequence[Selection], q: Sequence[float], threads: int | None = None
) -> None:
    """Chunk by chunk, from the stored words alone."""
    store = user_path(store)
    out = user_path(out)
    if out.exists() and not _holds_reductions(out):
        raise InputError(f"{out}: holds something other than reductions, and is left as it is; choose another path")
    if own := None if is_copy(store) else Store(store.resolve()):
        own.require_complete()
    scan = lazy_scan(own) if own else open_scan(store)
    q = [*q, *(each.q for each in selections)]
    selections = [each.resolved(contents_of(scan)) for each in selections]
    merged = xr.merge([reduce_for(scan, each, q) for each in selections], compat="override")
    merged.attrs = {name: scan.attrs[name] for name in ("model", "fingerprint", "alphabet") if name in scan.attrs}
    merged.attrs["scan"] = recorded(scan.attrs, "scan")
    merged.attrs[_MARK] = {each.show: {"window": each.window, "trusted": each.trusted} for each in selections}
    # Zarr's specification has strings only of varying length.
    merged = merged.assign_coords(
        {name: each.astype(object) for name, each in merged.coords.items() if each.dtype.kind == "U"}
    )
    sides = [max(scan["status"].chunksizes.get(name, [-1])) for name in point_dimensions(scan)]
    whole_chunks = dict(zip(point_dimensions(merged), own.partition.chunk_shape if own else sides, strict=True))
    with (
        dask.config.set(scheduler="threads", num_workers=threads),
        quiet_consolidation(),
        announced(f"{out}: reducing"),
        whole_folder(out) as folder,  # Snakemake, if killed while it clears a failed job away, trusts what is left
    ):
        merged.drop_encoding().chunk(whole_chunks).to_zarr(folder, mode="w", zarr_format=3)


def _holds_reductions(path: Path) -> bool:
    try:
        return _MARK in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, LookupError):
        return path.is_dir() and not any(path.iterdir())


def read_reductions(path: str | Path, max_points: int = DISPLAY_POINTS) -> xr.Dataset:
    """Lazily, and thinned for display."""
    return for_display(xr.open_zarr(path), max_points)
