"""The program behind each rule. Each imports only what it needs, since a workflow starts many of them."""

import hashlib
import json
import math
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from kneadflow.base.counts import count_of
from kneadflow.base.log import logger
from kneadflow.base.types import Device

if TYPE_CHECKING:
    from kneadflow.scan.clusters.settings import ClusterSettings

log = logger(__name__)

Keys = dict[str, Any]  # These are settings as a config holds them.


def workers_variable(rule: str, store: Path) -> str:
    """Name the environment variable in which the driver of a rule finds the settings of its SLURM workers."""
    return f"KNEADFLOW_WORKERS_{rule}_{hashlib.sha256(bytes(store.resolve())).hexdigest()[:10]}"


def _cluster(rule: str, store: str, threads: int, scheduler: str | None, device: Device = "cpu") -> "ClusterSettings":
    """Return the place where a rule's job over the chunks of a store runs."""
    from kneadflow.scan.clusters.settings import ClusterSettings, WorkflowWorkers

    if scheduler:
        return ClusterSettings(scheduler=scheduler, device=device)
    if workers := os.environ.get(workers_variable(rule, Path(store))):
        return ClusterSettings(slurm=WorkflowWorkers.model_validate_json(workers), device=device)
    return ClusterSettings(workers=threads, device=device)


class Plan(NamedTuple):
    """The shape of the chunks in a store and the work that they take, as the stage `partition` has noted them."""

    chunk_shape: tuple[int, ...]
    core_seconds: float

    @classmethod
    def read(cls, path: Path) -> Self:
        noted = json.loads(path.read_text())
        return cls(tuple(noted["chunk_shape"]), noted.get("core_seconds", math.inf))


def partition(
    store: str,
    model: Keys | str,
    x: Keys | str,
    y: Keys | str | None,
    z: Keys | str | None,
    fixed: Keys | None,
    method: Keys,
    chunk: int | None,
    lifetime: int,
    device: Device,
    out: str,
) -> None:
    """Create a scan's empty store, and write its plan to `out`.

    The chunks are to fit many times into `lifetime`, the seconds for which a SLURM worker lives.
    `method` has the settings under the name of their kind of scan.
    """
    from kneadflow.scan.clusters.settings import SlurmSettings
    from kneadflow.scan.cost import cost_of
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.store.store import Store

    keys = {key: value for key, value in ScanDefinition.among(locals()).items() if value is not None}
    definition = ScanDefinition.checked(keys | method)
    slurm = SlurmSettings(lifetime=f"{lifetime}s", walltime=f"{2 * lifetime}s")
    grid = Store.prepare(store, definition, slurm, device).partition
    plan = {"store": store, "shape": grid.shape, "chunk_shape": grid.chunk_shape, "chunks": len(grid)}
    plan["core_seconds"] = round(cost_of(definition).seconds * math.prod(grid.shape), 3)
    Path(out).write_text(json.dumps(plan) + "\n")
    log.info(f"{store}: {count_of(len(grid), 'chunk')} of {'×'.join(map(str, grid.chunk_shape))} points")


def evaluate(store: str, threads: int, scheduler: str | None, device: Device, out: str) -> None:
    """Compute the chunks that a store lacks, and then mark it as finished by creating `out`."""
    from kneadflow.scan.filling import fill
    from kneadflow.scan.store.store import Store

    fill(Store(store), _cluster("evaluate", store, threads, scheduler, device))
    Path(out).touch()


def reduce(
    store: str,
    q: list[float],
    reductions: list[Keys],
    reduced_points: int | None,
    threads: int,
    scheduler: str | None,
    out: str,
) -> None:
    """Write a scan's reductions to `out`, and point the link scans/NAME.zarr at its store."""
    from kneadflow.scan.reductions.output import reduce_store
    from kneadflow.scan.reductions.stored import StoredReductions
    from kneadflow.scan.selection import Selection
    from kneadflow.scan.store.parts_folders import parts_folder
    from kneadflow.scan.store.store import Store
    from kneadflow.workflow.stages.links import link_to

    opened = Store(store)
    opened.require_complete(trust_dates=True)
    selections = [Selection.checked(each) for each in reductions]
    stored = StoredReductions(opened, selections, q, parts_folder(opened.path, "reduce"))
    cluster = _cluster("reduce", store, threads, scheduler)
    reduce_store(stored, Path(out), cluster, reduced_points, removes_others=True)
    link_to(Path(store))


def centres(store: str, out: list[str]) -> None:
    from kneadflow.scan.bifurcations.api import find_centres

    found = find_centres(store)
    for path in out:
        found.save(path)


def loops(store: str, settings: Keys | None, threads: int, scheduler: str | None, out: str) -> None:
    from kneadflow.bifurcations.settings import LoopSettings
    from kneadflow.bifurcations.summaries import count_curves
    from kneadflow.scan.bifurcations.loops_job import loops_of_store
    from kneadflow.scan.store.store import Store

    cluster = _cluster("loops", store, threads, scheduler)
    found = loops_of_store(Store(store), LoopSettings.checked(settings or {}), cluster)
    found.save(out)
    log.info("\n".join(count_curves(found)))


def diagram(model: Keys | str, curves: dict[str, Keys], seeds: list[str], out: str) -> None:
    """Continue the curves of one diagram. `seeds` has the store that gives first guesses, if any."""
    from kneadflow.bifurcations.settings import CurveSettings
    from kneadflow.models.loading import load_model, model_from
    from kneadflow.scan.sources import Source
    from kneadflow.workflow.stages.diagrams import write_diagram

    loaded = load_model(model) if isinstance(model, str) else model_from(model)
    requests = {name: CurveSettings.checked(keys | {"model": loaded}) for name, keys in curves.items()}
    write_diagram(requests, Source(seeds[0]) if seeds else None, Path(out))


def check_curves(diagrams: list[str], out: str) -> None:
    """Fail if any curve is missing from these diagrams, and otherwise create `out`."""
    from kneadflow.bifurcations.diagram import open_diagram, require_whole

    require_whole({name: open_diagram(path) for name, path in map(_named, diagrams)})
    Path(out).touch()


def pictures(
    reductions: list[str],
    pictures: dict[str, Keys],
    others: list[Keys],
    q: list[float],
    overlays: list[str],
    out: list[str],
) -> None:
    """Paint a scan. `reductions` and `pictures` have its own entry, and then that of any scan it is compared with."""
    from kneadflow.plotting.settings import FramedPicture
    from kneadflow.workflow.stages.pictures import PaintedScan, write_pictures

    panels = [PaintedScan(path, FramedPicture.checked(pictures[name])) for name, path in map(_named, reductions)]
    write_pictures(out, panels, [FramedPicture.checked(each) for each in others], q, overlays)


def table(reductions: str, out: str) -> None:
    """Write a scan's reductions as a table, with a row for each point."""
    import xarray as xr

    from kneadflow.scan.reductions.output import write_file

    write_file(xr.open_zarr(reductions, chunks=None), Path(out))


def figure(
    name: str,
    stores: list[str],
    reductions: list[str],
    pictures: dict[str, Keys],
    diagrams: list[str],
    centres: list[str],
    out: list[str],
) -> None:
    """Draw one of the paper's figures."""
    from kneadflow.paper.catalogue import FIGURES
    from kneadflow.paper.sources import Sources
    from kneadflow.plotting.saving import save
    from kneadflow.plotting.style import new_figure

    scans = {
        scan: {"store": store, "reduced": path, "picture": pictures[scan]}
        for store, (scan, path) in zip(stores, map(_named, reductions), strict=True)
    }
    draw = getattr(import_module(f"kneadflow.paper.{FIGURES[name].module}"), name)
    with new_figure(FIGURES[name].size) as canvas:
        draw(canvas, Sources(scans, dict(map(_named, diagrams)), dict(map(_named, centres))))
    save(canvas, *out)


def values(diagrams: list[str], out: str) -> None:
    """Write the table that compares the paper's numbers with ours."""
    from kneadflow.paper.comparison import write_comparison
    from kneadflow.paper.sources import Sources

    write_comparison(out, Sources({}, dict(map(_named, diagrams)), {}))


def _named(path: str) -> tuple[str, str]:
    """Pair the path of a result with the name of its scan or diagram, which is the path's stem."""
    return Path(path).stem, path


STAGES: dict[str, Callable[..., None]] = {
    stage.__name__: stage
    for stage in (partition, evaluate, reduce, centres, loops, diagram, check_curves, pictures, table, figure, values)
}
