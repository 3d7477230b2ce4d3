"""Large scans through every rule: the cost of a reduced point, and how time and memory grow with the grid."""

import contextlib
import json
import math
import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
import yaml

from benchmarks.measure import ROOT, best_seconds, command_cost, one_core, start, table
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.filling import fill
from kneadflow.scan.reductions.output import write_reductions
from kneadflow.scan.selection import Selection
from kneadflow.scan.store.parts_folders import parts_folder
from kneadflow.scan.store.reading import open_scan
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config.settings import load_config
from kneadflow.workflow.rules import needs

CORES = 2
Q = [0.5, 0.7, 0.9]
SIDES = (3162, 10_000)
CHUNK = 1000
RULES = ("evaluate", "reduce", "loops", "centres", "diagram", "pictures_large")


def lorenz(side: int, **keys: object) -> dict[str, object]:
    return {"model": "lorenz", "x": f"r=10:130:{side}", "y": f"sigma=1:65:{side}", **keys}


def linked_store(one_chunk: Store, path: Path, side: int) -> Store:
    """Make a finished store, all of whose chunks are hard links to the one of a real scan."""
    store = Store.prepare(path, ScanDefinition.checked(lorenz(side, chunk=CHUNK)))
    checksums = json.loads((one_chunk.path / "receipts/0.0.json").read_text())
    for index in store.partition:
        receipt = {}
        for name in store.variables:
            original = one_chunk.chunks.file(name, (0, 0))
            (path / store.chunks.file(name, index)).hardlink_to(one_chunk.path / original)
            receipt[store.chunks.file(name, index)] = checksums[original]
        (path / f"receipts/{index[0]}.{index[1]}.json").write_text(json.dumps(receipt))
    return store


def cost_of_a_point(store: Store, folder: Path) -> None:
    """Time the reductions with all their levels, beside the same P(q) by xarray and Dask, with no levels."""

    def reduce(*shows: str) -> None:
        shutil.rmtree(parts_folder(store.path, "reduce"), ignore_errors=True)
        selections = [Selection(show=show) for show in shows]
        write_reductions(store.path, folder / "reduced.zarr", selections, Q, ClusterSettings(workers=1))

    def by_xarray() -> None:
        symbols = open_scan(store.path)["symbols"].drop_attrs()
        weights = xr.DataArray(np.power.outer(Q, np.arange(symbols.sizes["symbol"])), dims=("q", "symbol"))
        series = xr.dot(weights, symbols, dim="symbol", optimize=True).chunk(dict.fromkeys(symbols.dims[:2], CHUNK))
        series.to_dataset(name="invariant").to_zarr(folder / "peer.zarr", mode="w", consolidated=False)

    runs = {
        "P(q) at three q, by xarray's `dot`": by_xarray,
        "P(q) at three q": lambda: reduce("invariant"),
        "P(q) at three q, and entropy": lambda: reduce("invariant", "entropy"),
    }
    with one_core():
        best = best_seconds(runs, rounds=3)
    points = math.prod(store.partition.shape)
    peer = next(iter(best.values()))
    rows = [(name, f"{1e6 * seconds / points:.2f}", f"{seconds / peer:.2f}") for name, seconds in best.items()]
    table(f"Reducing {points:,} words of 50 symbols on one core", ["reductions", "µs a point", "over xarray"], rows)


def first_reduced_chunk(store: Store, folder: Path) -> None:
    started = time.perf_counter()
    process = start("kneadflow", "reduce", store.path, "invariant", "entropy", "--q", *Q, "--out", folder / "huge.zarr")
    while not any(parts_folder(store.path, "reduce").glob("*/receipts/*.json")):
        if process.poll() is not None:
            raise RuntimeError("kneadflow reduce failed")
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    process.kill()
    process.wait()
    print(f"\nA store of 100,000×100,000 has its first reduced chunk after {seconds:.1f} s.")


def every_rule(folder: Path, side: int) -> dict[str, tuple[float, float, float]]:
    """Run a study rule by rule, and give each one's seconds and peak megabytes, and the megabytes of the dry run."""
    curves = {"loop": {"kind": "homoclinic", "word": "+-"}}
    scan = lorenz(side, kneading={"length": 16}, centres=True, loops=True, diagrams=["large"])
    config = {"scans": {"large": scan}, "diagrams": {"large": {"scan": "large", "curves": curves}}}
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    shutil.copy(ROOT / "kneadflow/template/Snakefile", folder)

    def until(rule: str) -> tuple[float, float]:
        with contextlib.chdir(folder):
            return command_cost("snakemake", "--cores", CORES, "--until", rule)

    until("partition")
    idle, _ = until("partition")
    entry = load_config([folder / "config/config.yaml"]).scan("large")
    expected = {
        "reduce": needs.reduce_needs(entry, entry.partition, Q),
        "loops": needs.loops_needs(entry),
        "centres": needs.centres_needs(entry),
        "diagram": needs.diagram_needs(len(curves)),
        "pictures_large": needs.pictures_needs(entry, Q, 0),
    }
    costs = {}
    for rule in RULES:
        seconds, megabytes = until(rule)
        costs[rule] = seconds - idle, megabytes, expected[rule].memory(CORES) / 1e6 if rule in expected else math.nan
    return costs


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        one_chunk = Store.prepare(folder / "one.zarr", ScanDefinition.checked(lorenz(CHUNK, chunk=CHUNK)))
        fill(one_chunk, ClusterSettings())
        cost_of_a_point(linked_store(one_chunk, folder / "some.zarr", 6 * CHUNK), folder)
        first_reduced_chunk(linked_store(one_chunk, folder / "all.zarr", 100 * CHUNK), folder)
        tenth, whole = (every_rule(folder / str(side), side) for side in SIDES)
    rows = [(rule, *(f"{each:,.0f}" for each in (*tenth[rule][:2], *whole[rule]))) for rule in RULES]
    header = ["rule", "10⁷ points: s", "MB", "10⁸ points: s", "MB", "MB by the dry run"]
    table(f"A Lorenz scan of 16 symbols through every rule, on {CORES} cores", header, rows)
