"""Words a second into a store on a GPU, beside all the cores of the same machine, and beside RK4 on the same card."""

import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kneadflow as kf
from benchmarks.measure import REGIONS, random_points, seconds, table
from benchmarks.rk4_kernel import rk4_words
from kneadflow.process.threads import usable_cores
from kneadflow.simd.devices import target_of
from kneadflow.simd.gpu.target import Gpu

LENGTH = 50
SCAN_SECONDS = 10  # Each scan is sized to take about this long, so that starting it counts little.
ROUNDS = 2
COMPARED = 4096  # points
STEPS = [0.02 / 2**halvings for halvings in range(10)]
# RK4 counts as equally accurate if it has at most this many fewer symbols right on average.
SHORTFALL = 0.5


def scan(model: kf.Model, side: int, device: str, folder: Path) -> None:
    x, y = (f"{name}={low}:{high}:{side}" for name, (low, high) in REGIONS[model.name].items())
    kf.run_scan(model, x=x, y=y, out=folder / "scan.zarr", device=device)
    shutil.rmtree(folder / "scan.zarr")


def rate_into_store(model: kf.Model, device: str, folder: Path) -> float:
    """Scan ever larger grids, until one takes long enough. The first also compiles."""
    scan(model, 64, device, folder)
    side = 64
    while (elapsed := seconds(partial(scan, model, side, device, folder))) < SCAN_SECONDS / 4:
        side *= 2
    side = round(side * max(SCAN_SECONDS / elapsed, 1) ** 0.5)
    return side**2 / min(seconds(partial(scan, model, side, device, folder)) for _ in range(ROUNDS))


def symbols_right(symbols: np.ndarray, reference: np.ndarray) -> float:
    differs = symbols != reference
    return float(np.where(differs.any(-1), differs.argmax(-1), LENGTH).mean())


def rk4_at_our_accuracy(model: kf.Model, gpu: Gpu) -> tuple[float, float, float, float]:
    """Return our symbols right, and the step, the symbols right and the words a second of RK4 that is as accurate."""
    parameters = random_points(model, COMPARED)
    points = dict(zip(model.parameters, parameters.T, strict=True))
    reference = kf.kneadings(model, points, precision="extended").symbols.values
    ours = symbols_right(kf.kneadings(model, points, device="gpu").symbols.values, reference)
    right = {}
    for step in STEPS:
        right[step] = symbols_right(rk4_words(model, parameters, step, LENGTH, gpu)[0], reference)
        if right[step] >= ours - SHORTFALL:
            break
    step = max(right, key=right.__getitem__)
    count = COMPARED
    while (elapsed := rk4_words(model, random_points(model, count), step, LENGTH, gpu)[1]) < SCAN_SECONDS / 4:
        count *= 4
    return ours, step, right[step], count / elapsed


def row(name: str, gpu: Gpu, folder: Path) -> tuple[str, ...]:
    model = kf.load_model(name)
    on_card, on_cores = (rate_into_store(model, device, folder) for device in ("gpu", "cpu"))
    ours, step, right, rk4 = rk4_at_our_accuracy(model, gpu)
    beside_cores = f"{on_cores:,.0f}", f"{on_card / on_cores:.3g}×"
    beside_rk4 = f"{step:.2g}", f"{rk4:,.0f}", f"{right:.1f}", f"{on_card / rk4:.3g}×"
    return name, f"{on_card:,.0f}", f"{ours:.1f}", *beside_cores, *beside_rk4


def main() -> None:
    try:
        gpu = target_of("gpu")
    except kf.KneadflowError as error:
        print(f"\nThe benchmark gpu is left out: {error}")
        return
    header = ["model", "words/s", "symbols right", f"on {usable_cores()} cores", "speed"]
    header += ["RK4's step", "its words/s", "its symbols right", "speed"]
    with TemporaryDirectory() as folder:
        table(f"Words into a store on the {gpu.card.name}", header, (row(name, gpu, Path(folder)) for name in REGIONS))
