"""The program behind each rule. Each imports only what it needs, since a workflow starts many of them."""

import json
import os
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

Paths = list[str]

# Where a scan runs is no param of its rule, or editing a walltime would make every figure again.
CLUSTER_VARIABLE = "KNEADFLOW_CLUSTER"


def partition(outputs: Paths, store: str, scan: dict[str, Any]) -> None:
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.store.store import Store

    grid = Store.prepare(store, ScanDefinition.checked(scan)).partition
    plan = {"store": store, "shape": grid.shape, "chunk_shape": grid.chunk_shape, "chunks": len(grid)}
    Path(outputs[0]).write_text(json.dumps(plan) + "\n")
    print(f"{store}: {len(grid)} chunks of {grid.chunk_shape[0]}×{grid.chunk_shape[1]} points")


def evaluate(outputs: Paths, threads: int, jobs: int, store: str, scan: dict[str, Any]) -> None:
    from kneadflow.scan.clusters.settings import ClusterSettings
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.runner import fill
    from kneadflow.scan.store.store import Store

    cluster = ClusterSettings.model_validate_json(os.environ[CLUSTER_VARIABLE])
    if jobs and cluster.slurm:
        cluster = ClusterSettings(slurm=cluster.slurm.model_copy(update={"jobs": jobs, "driver": "local"}))
    elif not cluster.scheduler:
        cluster = ClusterSettings(workers=threads)
    fill(Store.prepare(store, ScanDefinition.checked(scan)), cluster)
    Path(outputs[0]).touch()


def reduce(outputs: Paths, threads: int, store: str, q: list[float], pictures: list[dict[str, Any]]) -> None:
    from kneadflow.scan.reduced import write_reductions
    from kneadflow.scan.selection import Picture

    write_reductions(store, outputs[0], [Picture.checked(each) for each in pictures], q, threads)
    # scans/NAME.zarr always leads to the store behind the current figures.
    link = Path(store).parent.with_suffix(".zarr")
    if link.is_symlink() or not link.exists():
        link.unlink(missing_ok=True)
        link.symlink_to(Path(store).relative_to(link.parent))


def centres(outputs: Paths, store: str) -> None:
    from kneadflow.bifurcations.api import find_centres

    found = find_centres(store)
    for path in outputs:
        found.save(path)


def diagram(outputs: Paths, curves: dict[str, dict[str, Any]], store: str | None) -> None:
    from kneadflow.base.errors import SolveError
    from kneadflow.bifurcations.api import bifurcation_curve
    from kneadflow.cli.summaries import describe_diagram

    parts = []
    for name, request in curves.items():
        started = time.monotonic()
        try:
            parts.append(bifurcation_curve(**request, scan=store).named(name))
        except SolveError as error:
            raise SolveError(f"curves.{name}: {error}") from None
        print(f"{name}, in {time.monotonic() - started:.1f} s", *describe_diagram(parts[-1]), sep="\n  ", flush=True)
    found = {key: [each for part in parts for each in getattr(part, key)] for key in ("curves", "points")}
    replace(parts[0], **found).save(outputs[0])  # type: ignore[arg-type]


def pictures(outputs: Paths, **job: Any) -> None:
    from kneadflow.workflow.pictures import write_pictures

    write_pictures(outputs, **job)


def paper_figure(outputs: Paths, name: str, sources: dict[str, Any]) -> None:
    from kneadflow.paper.catalogue import FIGURES
    from kneadflow.paper.sources import Sources
    from kneadflow.plotting.style import new_figure, save

    draw = getattr(import_module(f"kneadflow.paper.{FIGURES[name].module}"), name)
    with new_figure(FIGURES[name].size) as figure:
        draw(figure, Sources(**sources))
    save(figure, *outputs)


def paper_values(outputs: Paths, sources: dict[str, Any]) -> None:
    from kneadflow.paper.comparison import write_comparison
    from kneadflow.paper.sources import Sources

    write_comparison(outputs[0], Sources(**sources))
