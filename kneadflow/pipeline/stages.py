"""The program behind each rule. Each imports only what it needs, since a workflow starts many of them."""

import json
import os
from pathlib import Path
from typing import Any

Paths = list[str]

# Where a scan runs is no param of its rule, or editing a walltime would make every figure again.
CLUSTER_VARIABLE = "KNEADFLOW_CLUSTER"


def partition(outputs: Paths, store: str, scan: dict[str, Any]) -> None:
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.store import Store

    grid = Store.prepare(store, ScanDefinition.checked(scan)).partition
    plan = {"store": store, "shape": grid.shape, "chunk_shape": grid.chunk_shape, "chunks": len(grid)}
    Path(outputs[0]).write_text(json.dumps(plan) + "\n")
    print(f"{store}: {len(grid)} chunks of {grid.chunk_shape[0]}×{grid.chunk_shape[1]} points")


def evaluate(outputs: Paths, threads: int, jobs: int, store: str, scan: dict[str, Any]) -> None:
    from kneadflow.scan.cluster_settings import Cluster
    from kneadflow.scan.definition import ScanDefinition
    from kneadflow.scan.runner import fill
    from kneadflow.scan.store import Store

    cluster = Cluster.model_validate_json(os.environ[CLUSTER_VARIABLE])
    if jobs and cluster.slurm:
        cluster = Cluster(slurm=cluster.slurm.model_copy(update={"jobs": jobs, "driver": "local"}))
    elif not cluster.scheduler:
        cluster = Cluster(workers=threads)
    fill(Store.prepare(store, ScanDefinition.checked(scan)), cluster)
    Path(outputs[0]).touch()


def reduce(outputs: Paths, threads: int, store: str, **settings: Any) -> None:
    from kneadflow.scan.reduced import write_reductions

    write_reductions(store, outputs[0], threads=threads, **settings)
    # scans/NAME.zarr always leads to the store behind the current figures.
    link = Path(store).parent.with_suffix(".zarr")
    if link.is_symlink() or not link.exists():
        link.unlink(missing_ok=True)
        link.symlink_to(Path(store).relative_to(link.parent))


def picture(outputs: Paths, inputs: Paths, title: str, picture: dict[str, Any]) -> None:
    from kneadflow.figures.scans import draw_field
    from kneadflow.figures.style import new_figure, plain, save
    from kneadflow.scan.reduced import read_reductions
    from kneadflow.settings import Picture

    settings, reduced = Picture.checked(picture), read_reductions(inputs[0])
    with new_figure() as figure:
        ax = figure.add_subplot(title=plain(title))
        draw_field(ax, reduced["invariant"].sel(q=settings.q), reduced["status"], settings)
    save(figure, *outputs)
