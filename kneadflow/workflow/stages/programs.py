"""The program behind each rule. Each imports only what it needs, since a workflow starts many of them."""

import hashlib
import json
import math
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

from kneadflow.base.log import logger
from kneadflow.base.types import Device

log = logger(__name__)

Keys = dict[str, Any]  # These are settings as a config holds them.


def workers_variable(store: Path) -> str:
    """Name the environment variable in which a driver finds the settings of its SLURM workers."""
    return f"KNEADFLOW_WORKERS_{hashlib.sha256(bytes(store.resolve())).hexdigest()[:10]}"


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
    log.info(f"{store}: {len(grid)} chunks of {'×'.join(map(str, grid.chunk_shape))} points")


def evaluate(store: str, threads: int, scheduler: str | None, device: Device, out: str) -> None:
    """Compute the chunks that a store lacks, and then mark it as finished by creating `out`."""
    from kneadflow.scan.clusters.settings import ClusterSettings, WorkflowWorkers
    from kneadflow.scan.runner import fill
    from kneadflow.scan.store.store import Store

    if scheduler:
        cluster = ClusterSettings(scheduler=scheduler, device=device)
    elif workers := os.environ.get(workers_variable(Path(store))):
        cluster = ClusterSettings(slurm=WorkflowWorkers.model_validate_json(workers), device=device)
    else:
        cluster = ClusterSettings(workers=threads, device=device)
    fill(Store(store), cluster)
    Path(out).touch()


def reduce(store: str, q: list[float], reductions: list[Keys], threads: int, out: str) -> None:
    """Write a scan's reductions to `out`, and point the link scans/NAME.zarr at its store."""
    from kneadflow.scan.reduced import write_reductions
    from kneadflow.scan.selection import Selection
    from kneadflow.workflow.stages.links import link_to

    shutil.rmtree(out, ignore_errors=True)  # A job that was killed may have left part of its output.
    write_reductions(store, out, [Selection.checked(each) for each in reductions], q, threads)
    link_to(Path(store))


def centres(store: str, out: list[str]) -> None:
    from kneadflow.scan.bifurcations.api import find_centres

    found = find_centres(store)
    for path in out:
        found.save(path)


def loops(store: str, settings: Keys | None, threads: int, out: str) -> None:
    from kneadflow.bifurcations.summaries import count_curves
    from kneadflow.scan.bifurcations.api import find_loops

    found = find_loops(store, **(settings or {}), workers=threads)
    found.save(out)
    log.info("\n".join(count_curves(found)))


def diagram(model: Keys | str, curves: dict[str, Keys], seeds: list[str], out: str) -> None:
    """Continue the curves of one diagram. `seeds` has the store that gives first guesses, if any."""
    from kneadflow.base.errors import SolveError
    from kneadflow.bifurcations.summaries import describe_diagram
    from kneadflow.models.loading import load_model, model_from
    from kneadflow.scan.bifurcations.api import bifurcation_curve

    loaded = load_model(model) if isinstance(model, str) else model_from(model)
    parts = []
    # The config has already merged in the scan's keys, so a curve must not inherit them again.
    nothing_inherited: Keys = dict.fromkeys(("y", "fixed", "kneading"))
    seeding_store = next(iter(seeds), None)
    for name, keys in curves.items():
        started = time.monotonic()
        try:
            found = bifurcation_curve(loaded, **(nothing_inherited | keys), scan=seeding_store)
            parts.append(found.named(name))
        except SolveError as error:
            raise SolveError(f"curves.{name}: {error}") from None
        log.info("\n  ".join([f"{name}, in {time.monotonic() - started:.1f} s", *describe_diagram(parts[-1])]))
    all_curves = [curve for part in parts for curve in part.curves]
    all_points = [point for part in parts for point in part.points]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    replace(parts[0], curves=all_curves, points=all_points, notes=notes).save(out)


def pictures(
    reductions: list[str],
    pictures: dict[str, Keys],
    others: list[Keys],
    q: list[float],
    overlays: list[str],
    out: list[str],
) -> None:
    """Paint a scan. `reductions` and `pictures` have its own entry, and then that of any scan it is compared with."""
    from kneadflow.plotting.settings import Picture
    from kneadflow.workflow.stages.pictures import PaintedScan, write_pictures

    panels = [PaintedScan(name, path, Picture.checked(pictures[name])) for name, path in map(_named, reductions)]
    write_pictures(out, panels, [Picture.checked(each) for each in others], q, overlays)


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
    from kneadflow.plotting.style import new_figure, save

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
    stage.__name__: stage for stage in (partition, evaluate, reduce, centres, loops, diagram, pictures, figure, values)
}
