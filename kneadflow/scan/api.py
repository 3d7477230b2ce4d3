"""The public function that computes a scan into a store."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kneadflow.base.keywords import OMITTED, Omitted, suggests_groups
from kneadflow.models.loading import ModelLike
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.filling import fill
from kneadflow.scan.kinds import KINDS
from kneadflow.scan.store.store import Store

if TYPE_CHECKING:
    import xarray as xr


@suggests_groups({name: kind.settings_type.model_fields for name, kind in KINDS.items()})
def run_scan(
    model: ModelLike,
    *,
    x: str | Mapping[str, Any],
    y: str | Mapping[str, Any] | None = None,
    z: str | Mapping[str, Any] | None = None,
    out: str | Path,
    fixed: Mapping[str, float] | None = None,
    kneading: Mapping[str, Any] | None = None,
    lyapunov: Mapping[str, Any] | Omitted | None = OMITTED,
    attractors: Mapping[str, Any] | Omitted | None = OMITTED,
    chunk: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: str | Path | Mapping[str, Any] | None = None,
    device: str = "cpu",
) -> "xr.Dataset":
    """Compute words, exponents or attractors over a grid into a store, or finish a scan that was cut short.

    Parameters
    ----------
    model : Model, str or Path
        A model, the name of a built-in one, or the path of a model file.
    x, y, z : str or mapping
        One to three axes, as "name=start:stop:points" with both ends included. Add ":log" for a logarithmic one. Words
        over `x` alone come with `event_state`, the states at their last symbols, and attractors with their `maxima`.
    out : str or Path
        The Zarr store. One that holds a scan with other settings is refused, and left as it is.
    fixed : mapping of str to float, optional
        Other parameters, where they differ from the model's defaults.
    kneading : mapping, optional
        Keywords of `kneadings`, such as ``{"length": 100}``.
    lyapunov : mapping, optional
        Keywords of `lyapunov`. Giving it, even empty, makes this a scan of exponents instead of words.
    attractors : mapping, optional
        Keywords of `attractors`. Giving it, even empty, makes this a scan of attractors.
    chunk : int, optional
        The points along a side of a chunk. By default it suits the grid, and an existing store keeps its own.
    workers : int, optional
        Run on this many local threads. By default there is one a core.
    scheduler : str, optional
        Run on the Dask scheduler at this address.
    slurm : str, Path or mapping, optional
        Run in SLURM jobs, with the cluster settings in this file or mapping.
    device : {"cpu", "gpu"}
        What computes the points, here or on each worker. It does not affect their values.

    Returns
    -------
    xarray.Dataset
        The scan, as `open_scan` gives it.

    Notes
    -----
    Each chunk is written by the worker that computes it, and then gets a receipt. Only chunks with no sound receipt
    are computed, so the same call resumes a scan. The values depend on none of the chunks, workers and devices.

    Examples
    --------
    >>> scan = kf.run_scan("lorenz", x="r=20:60:41", y="sigma=5:20:16", out="lorenz.zarr", kneading={"length": 4})
    >>> scan.symbols.sel(r=28, sigma=10).values.tolist()
    [1, -1, -1, -1]
    """
    definition = ScanDefinition.checked(ScanDefinition.among(locals()))
    cluster = ClusterSettings.of(workers, scheduler, slurm, device)
    for warning in (*definition.warnings, *definition.method.device_warnings(cluster.device)):
        warnings.warn(warning, stacklevel=3)
    fill(Store.prepare(out, definition, cluster.slurm, cluster.device), cluster)

    from kneadflow.scan.store.reading import open_scan  # The command line need not wait for xarray.

    return open_scan(out)
