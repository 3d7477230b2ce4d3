"""Writes the reductions of a scan for its user: as a Zarr store with coarser levels, a table or a NetCDF file."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dask
import numpy as np
import xarray as xr

from kneadflow.base.attributes import with_json_mappings
from kneadflow.base.errors import InputError
from kneadflow.base.files import atomic_folder, write_atomically
from kneadflow.base.paths import user_path
from kneadflow.process.progress import with_reminders
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.display import level_name, reduced_at
from kneadflow.scan.reductions.job import finished
from kneadflow.scan.reductions.pyramid import Pyramid
from kneadflow.scan.reductions.stored import StoredReductions
from kneadflow.scan.reductions.values import ORBIT_SAMPLES, with_record
from kneadflow.scan.results import contents_of
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.encoding import zarr_encoding
from kneadflow.scan.store.parts_folders import is_large, keeps_parts, parts_folder
from kneadflow.scan.store.reading import lazy_scan, open_scan
from kneadflow.scan.store.store import (
    REDUCTIONS_ATTRIBUTE,
    Store,
    holds_reductions,
    is_copy,
    quiet_consolidation,
    require_folder_name,
)
from kneadflow.scan.tables import as_csv, as_table
from kneadflow.settings.memory import require_memory
from kneadflow.words.labelled import point_dimensions

_FILE_ENDINGS = (".csv", ".nc")
_BYTES_IN_A_FILE = 20  # A table takes about this much memory for each byte of its values.
_HEADER_BYTES = 2**20


def write_reductions(
    source: str | Path,
    out: str | Path,
    selections: Sequence[Selection],
    q: Sequence[float],
    cluster: ClusterSettings,
    reduced_points: int | None = None,
) -> None:
    """Reduce a stored scan, with no new integration. `out` is a Zarr store, unless its name ends in .csv or .nc."""
    source = user_path(source)
    out = user_path(out)
    is_file = out.suffix.lower() in _FILE_ENDINGS and not out.is_dir()
    if not out.exists() and not is_file:
        require_folder_name(out)
    if out.exists() and not (_is_reduced_file(out) if is_file else _may_be_replaced(out)):
        raise InputError(f"{out}: holds something other than reductions, and is left as it is; choose another path")
    store = None if is_copy(source) else Store(source.resolve())
    if store:
        store.require_complete(trust_dates=True)
    if store and not is_file:
        with _folder_for_parts(store, out, cluster) as folder:
            reduce_store(StoredReductions(store, selections, q, folder), out, cluster, reduced_points)
        return
    scan = lazy_scan(store) if store else open_scan(source)
    selections = [each.resolved(contents_of(scan)) for each in selections]
    q = sorted({*q, *(each.q for each in selections)})
    with dask.config.set(scheduler="threads", num_workers=cluster.workers), with_reminders(f"{out}: reducing"):
        values = with_record(reduced_at(scan, reduced_points, selections, q), scan, selections)
        if is_file:
            write_file(values, out)
        else:
            _write_copy(values, out)


@contextmanager
def _folder_for_parts(store: Store, out: Path, cluster: ClusterSettings) -> Iterator[Path]:
    """Yield the folder beside the store if it is to have one, since pictures look for its levels there."""
    if keeps_parts(store):
        yield parts_folder(store.path, "reduce")
    elif is_large(store) or not cluster.is_local:
        yield parts_folder(out, "reduce")
    else:
        with TemporaryDirectory(prefix="kneadflow-") as folder:
            yield Path(folder)


def reduce_store(
    reductions: StoredReductions,
    out: Path,
    cluster: ClusterSettings,
    reduced_points: int | None,
    *,
    removes_others: bool = False,
) -> None:
    """Compute the parts that are lacking, and make a Zarr store of them all."""
    pyramid = reductions.pyramid(Level.within(reductions.store.partition.shape, reduced_points).number)
    finest, *coarser = pyramid.shown_levels
    with (
        finished(reductions, pyramid, cluster, removes_others=removes_others),
        with_reminders(f"{out}: linking the chunks"),
        # The folder must appear whole: if Snakemake is killed while it clears a failed job, it trusts what is left.
        atomic_folder(out) as folder,
    ):
        _link_level(reductions, pyramid, finest, folder)
        for level in coarser:
            _link_level(reductions, pyramid, level, folder / level_name(level.number))


def _link_level(reductions: StoredReductions, pyramid: Pyramid, level: Level, folder: Path) -> None:
    """Make a Zarr store of one level, whose chunks are hard links to the files of its parts."""
    chunks = reductions.chunks(pyramid, level)
    values = reductions.outline(level)
    encoding = {}
    for part in reductions.shown_parts:
        series = () if part.q is None else (1,)
        chunk_shape = (*series, *chunks.partition.chunk_shape, *part.variable.inner.values())
        encoding[part.name] = zarr_encoding(chunk_shape, chunks.compression)
    _to_zarr(values, folder, encoding=encoding, compute=False, safe_chunks=False)
    for part in reductions.shown_parts:
        prefix = "c" if part.q is None else f"c.{reductions.q.index(part.q)}"
        for index in chunks.partition:
            file = chunks.path / chunks.file(part.folder, index)
            _link(file, folder / part.name / f"{prefix}.{chunks.key(part.folder, index)}")


def _link(file: Path, link: Path) -> None:
    try:
        link.hardlink_to(file)
    except OSError:  # The two lie on different file systems, or on one that has no such links.
        shutil.copyfile(file, link)


def _write_copy(values: xr.Dataset, out: Path) -> None:
    """Write the reductions of a scan that xarray wrote. With no receipts to resume from, xarray does that too."""
    sides = {name: max(values["status"].chunksizes.get(name, [-1])) for name in point_dimensions(values)}
    with atomic_folder(out) as folder:
        _to_zarr(values.drop_encoding().chunk(sides), folder)


def _to_zarr(values: xr.Dataset, folder: Path, **options: Any) -> None:
    # Zarr's specification has strings only of varying length.
    texts = {name: each.astype(object) for name, each in values.coords.items() if each.dtype.kind == "U"}
    with quiet_consolidation():
        values.assign_coords(texts).to_zarr(folder, mode="w", zarr_format=3, **options)


def write_file(values: xr.Dataset, out: Path) -> None:
    """Write reduced values as a CSV table or a NetCDF file, either of which is made in memory."""
    require_memory(values.nbytes * _BYTES_IN_A_FILE, "write a .zarr store, or lower reduced_points")
    values = values.compute()
    if out.suffix.lower() == ".csv":
        content = as_csv(as_table(values.drop_vars(ORBIT_SAMPLES, errors="ignore"))).encode()
    else:
        values.attrs = with_json_mappings(values.attrs)
        for variable in values.variables.values():
            if "flag_values" in variable.attrs:  # The CF convention wants them in the variable's own type.
                variable.attrs["flag_values"] = np.array(variable.attrs["flag_values"], variable.dtype)
        content = bytes(values.drop_encoding().to_netcdf(engine="scipy"))
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, content)


def _is_reduced_file(path: Path) -> bool:
    """Tell whether a file may be replaced: a table with a column `status`, or a NetCDF file of reductions."""
    with path.open("rb") as file:
        beginning = file.read(_HEADER_BYTES)
    if path.suffix.lower() == ".csv":
        return not beginning or b"status" in beginning.partition(b"\n")[0].strip().split(b",")
    return REDUCTIONS_ATTRIBUTE.encode() in beginning


def _may_be_replaced(path: Path) -> bool:
    """Tell whether a path is a store of reductions or an empty folder, either of which may be replaced."""
    return holds_reductions(path) or (path.is_dir() and not any(path.iterdir()))
