"""What Dask, the store and start-up add to the kernel's time, on a 1000×1000 Shimizu-Morioka scan."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import command_cost, seconds, table
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.filling import fill
from kneadflow.scan.store.store import Store

MODEL = "shimizu_morioka"
X = "alpha=0.02:0.8:1000"
Y = "lambda=0.3:1.6:1000"
CORES = 2
ROUNDS = 3


def measure(folder: Path) -> dict[str, float]:
    definition = ScanDefinition.checked({"model": MODEL, "x": X, "y": Y})
    store = Store.prepare(folder / "warm.zarr", definition)
    chunks = [store.parameters(index) for index in store.partition]
    definition.method.compute(chunks[0][:1])
    with ThreadPoolExecutor(CORES) as threads:
        kernel = seconds(lambda: list(threads.map(definition.method.compute, chunks)))
    warm = seconds(lambda: fill(store, ClusterSettings(workers=CORES)))
    arguments = ("scan", MODEL, "--x", X, "--y", Y, "--workers", CORES, "--out", folder / "cold.zarr")
    cold, megabytes = command_cost("kneadflow", *arguments)
    shutil.rmtree(folder)
    return {"kernel": kernel, "warm": warm, "cold": cold, "megabytes": megabytes}


def main() -> None:
    with TemporaryDirectory() as folder:
        rounds = [measure(Path(folder) / "round") for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in rounds[0]}
    labels = {
        "kernel": "the kernel alone, on two threads",
        "warm": "through Dask into a store",
        "cold": f"`kneadflow scan`, with imports ({best['megabytes']:.0f} MB)",
    }
    rows = [(label, f"{best[key]:.1f}", f"{best[key] / best['kernel'] - 1:+.0%}") for key, label in labels.items()]
    table("A 1000×1000 Shimizu-Morioka scan", ["run", "seconds", "over the kernel"], rows)
