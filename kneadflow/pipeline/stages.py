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


def reduce(outputs: Paths, threads: int, store: str, q: list[float], pictures: list[dict[str, Any]]) -> None:
    from kneadflow.pictures import Picture
    from kneadflow.scan.reduced import write_reductions

    write_reductions(store, outputs[0], [Picture.checked(each) for each in pictures], q, threads)
    # scans/NAME.zarr always leads to the store behind the current figures.
    link = Path(store).parent.with_suffix(".zarr")
    if link.is_symlink() or not link.exists():
        link.unlink(missing_ok=True)
        link.symlink_to(Path(store).relative_to(link.parent))


def picture(outputs: Paths, inputs: Paths, titles: list[str], pictures: list[dict[str, Any]]) -> None:
    """One scan, or several side by side."""
    from kneadflow.figures.scans import draw_scan
    from kneadflow.figures.style import PANEL, new_figure, plain, save
    from kneadflow.pictures import Picture
    from kneadflow.scan.reduced import read_reductions

    with new_figure((PANEL[0] * len(inputs), PANEL[1])) as figure:
        axes = figure.subplots(1, len(inputs), squeeze=False)[0]
        for ax, path, title, settings in zip(axes, inputs, titles, pictures, strict=True):
            draw_scan(ax, read_reductions(path), Picture.checked(settings))
            ax.set_title(plain(title))
    save(figure, *outputs)
