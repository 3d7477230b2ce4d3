"""Reductions of a stored scan, in a Zarr store of their own that can be deleted and made again at any time."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from kneadflow.base.attributes import mapping_attribute, with_json_mappings
from kneadflow.base.errors import InputError
from kneadflow.base.files import atomic_folder, write_atomically
from kneadflow.base.paths import user_path
from kneadflow.process.progress import with_reminders
from kneadflow.scan.kinds import ALL_REDUCTIONS
from kneadflow.scan.results import contents_of, kind_in
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.reading import DISPLAY_POINTS, for_display, lazy_scan, open_scan
from kneadflow.scan.store.store import Store, is_copy, quiet_consolidation, require_folder_name
from kneadflow.scan.tables import as_table
from kneadflow.settings.memory import require_memory
from kneadflow.words.labelled import point_dimensions, reduced, without_clashes
from kneadflow.words.settings import PAPERS_Q, checked_q

_REDUCTIONS_ATTRIBUTE = "kneadflow_reductions"
_FILE_ENDINGS = (".csv", ".nc")
_BYTES_IN_A_FILE = 20  # A table takes about this much memory for each byte of its values.
_FOR_PICTURES_ONLY = ["event_state", "event_symbol", "maxima", "section_points", "section_scale"]
_HEADER_BYTES = 2**20


def reduce_for(scan: xr.Dataset, selection: Selection, q: Sequence[float] = ()) -> xr.Dataset:
    """Return the values that a resolved selection shows, with the status and any events.

    A series such as P(q) is evaluated at the selection's own q and at each of `q`.
    """
    values = reduced(contents_of(scan).reductions[str(selection.show)], scan, sorted({selection.q, *q}), selection)
    kept = scan[["status"]]
    if "event_state" in scan.data_vars and "event" in scan.dims and scan["event"].isin(scan["symbol"]).all():
        symbols = scan["symbols"].sel(symbol=scan["event"]).drop_vars("symbol")
        kept = kept.assign(event_state=scan["event_state"], event_symbol=symbols)
    return without_clashes(kept).assign(values)


def already_reduced(scan: xr.Dataset, given: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the keys of the selection that made a Dataset of reduced values, together with the keys `given`.

    Values that kneadflow did not make have no `show`. Return None for the results of a scan, which are not yet reduced.
    """
    if kind_in(scan):
        return None
    held = {each.name: each for each in ALL_REDUCTIONS if each.is_in(scan)}
    show = given.get("show") or next(iter(held), None)
    if show and show not in held:
        raise InputError(f"show: these values hold no {show}; give the scan itself")
    made = mapping_attribute(scan.attrs, _REDUCTIONS_ATTRIBUTE).get(show or "", {})
    if show:
        variable = scan[held[show].needed[0]]
        made = made | mapping_attribute(variable.attrs, "reduction")
    if given.get("window") is not None:
        raise InputError("window: these values are reduced already; give the scan itself")
    keys = {**given, **made, "show": show}
    if show and held[show].takes_q:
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
    """Reduce a stored scan chunk by chunk, with no new integration, and write the values to `out`.

    That is a Zarr store, unless its name ends in .csv or .nc.
    """
    store = user_path(store)
    out = user_path(out)
    ending = out.suffix.lower()
    is_file = ending in _FILE_ENDINGS and not out.is_dir()
    if not out.exists() and not is_file:
        require_folder_name(out)
    if out.exists() and not (_is_reduced_file(out) if is_file else _holds_reductions(out)):
        raise InputError(f"{out}: holds something other than reductions, and is left as it is; choose another path")
    scan_store = None if is_copy(store) else Store(store.resolve())
    if scan_store:
        scan_store.require_complete()
    scan = lazy_scan(scan_store) if scan_store else open_scan(store)
    q = [*q, *(each.q for each in selections)]
    selections = [each.resolved(contents_of(scan)) for each in selections]
    merged = xr.merge([reduce_for(scan, each, q) for each in selections], compat="override")
    merged.attrs = {name: scan.attrs[name] for name in ("model", "fingerprint", "alphabet") if name in scan.attrs}
    merged.attrs["scan"] = mapping_attribute(scan.attrs, "scan")
    merged.attrs[_REDUCTIONS_ATTRIBUTE] = {
        each.show: {"window": each.window, "trusted": each.trusted} for each in selections
    }
    if is_file:
        _write_file(merged, out)
        return
    # Zarr's specification has strings only of varying length.
    merged = merged.assign_coords(
        {name: each.astype(object) for name, each in merged.coords.items() if each.dtype.kind == "U"}
    )
    sides = [max(scan["status"].chunksizes.get(name, [-1])) for name in point_dimensions(scan)]
    chunk_shape = scan_store.partition.chunk_shape if scan_store else sides
    whole_chunks = dict(zip(point_dimensions(merged), chunk_shape, strict=True))
    with (
        dask.config.set(scheduler="threads", num_workers=threads),
        quiet_consolidation(),
        with_reminders(f"{out}: reducing"),
        # The folder must appear whole: if Snakemake is killed while it clears a failed job, it trusts what is left.
        atomic_folder(out) as folder,
    ):
        merged.drop_encoding().chunk(whole_chunks).to_zarr(folder, mode="w", zarr_format=3)


def _write_file(values: xr.Dataset, out: Path) -> None:
    """Write reduced values as a CSV table or a NetCDF file, either of which is made in memory."""
    require_memory(values.nbytes * _BYTES_IN_A_FILE, "write a .zarr store, which is made chunk by chunk")
    with with_reminders(f"{out}: reducing"):
        values = values.compute()
        if out.suffix.lower() == ".csv":
            content = as_table(values.drop_vars(_FOR_PICTURES_ONLY, errors="ignore")).to_csv(index=False).encode()
        else:
            values.attrs = with_json_mappings(values.attrs)
            content = bytes(values.drop_encoding().to_netcdf(engine="scipy"))
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, content)


def _is_reduced_file(path: Path) -> bool:
    """Tell whether a file may be replaced: a table with a column `status`, or a NetCDF file of reductions."""
    with path.open("rb") as file:
        beginning = file.read(_HEADER_BYTES)
    if path.suffix.lower() == ".csv":
        return not beginning or b"status" in beginning.partition(b"\n")[0].strip().split(b",")
    return _REDUCTIONS_ATTRIBUTE.encode() in beginning


def _holds_reductions(path: Path) -> bool:
    """Tell whether a path is a store of reductions or an empty folder, either of which may be replaced."""
    try:
        return _REDUCTIONS_ATTRIBUTE in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, LookupError):
        return path.is_dir() and not any(path.iterdir())


def read_reductions(path: str | Path, max_points: int = DISPLAY_POINTS) -> xr.Dataset:
    """Open a store of reductions lazily, thinned for display. Zarr alone reads it four times as fast as Dask does."""
    return for_display(xr.open_zarr(path, chunks=None), max_points)
