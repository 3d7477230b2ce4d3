"""Rössler's attractor chart on one core, beside the script that people write for it."""

import tempfile
from functools import partial

import numba
import numpy as np

import kneadflow as kf
from benchmarks.measure import again_without_avx512, best_seconds, command_cost, one_core, table
from kneadflow.base.types import Floats, Indices

PLANES = {"the whole plane": {"c": (2.5, 7.5), "a": (0.1, 0.37)}, "its hub": {"c": (2.5, 7.5), "a": (0.25, 0.45)}}
POINTS = 8192
PEER_POINTS = 512
STEP = 0.01
TIME = 2000.0
SAME_PEAK = 1e-3
MOST_PEAKS = 64


@numba.njit(fastmath=True, inline="always")
def _field(x: float, y: float, z: float, a: float, c: float) -> tuple[float, float, float]:
    return -y - z, x + a * y, 0.3 * x + z * (x - c)


@numba.njit(fastmath=True)
def _peaks_by_rk4(a: float, c: float) -> int:
    """Count the peaks of x in a period, from the second half of the time. Return 0 for none, and -1 for an escape."""
    x, y, z = 1.0, 0.1, 0.0
    before = last = x
    maxima = np.empty(1024)
    count = 0
    steps = round(TIME / STEP)
    for step in range(steps):
        x1, y1, z1 = _field(x, y, z, a, c)
        x2, y2, z2 = _field(x + STEP / 2 * x1, y + STEP / 2 * y1, z + STEP / 2 * z1, a, c)
        x3, y3, z3 = _field(x + STEP / 2 * x2, y + STEP / 2 * y2, z + STEP / 2 * z2, a, c)
        x4, y4, z4 = _field(x + STEP * x3, y + STEP * y3, z + STEP * z3, a, c)
        x += STEP / 6 * (x1 + 2 * x2 + 2 * x3 + x4)
        y += STEP / 6 * (y1 + 2 * y2 + 2 * y3 + y4)
        z += STEP / 6 * (z1 + 2 * z2 + 2 * z3 + z4)
        if abs(x) > 1e6:
            return -1
        if before < last >= x and 2 * step > steps and count < len(maxima):
            maxima[count] = last - (x - before) ** 2 / (8 * (x - 2 * last + before))
            count += 1
        before, last = last, x
    for peaks in range(1, min(MOST_PEAKS, count // 2)):
        if np.abs(maxima[peaks:count] - maxima[: count - peaks]).max() < SAME_PEAK:
            return peaks
    return 0


def script(points: dict[str, Floats]) -> Indices:
    return np.array([_peaks_by_rk4(a, c) for a, c in zip(points["a"], points["c"], strict=True)])


def ours(points: dict[str, Floats]) -> Indices:
    result = kf.attractors("rossler", points, workers=1)
    return np.where(result.status == kf.Status.ESCAPED, -1, result.peaks)


def _compared(plane: dict[str, tuple[float, float]]) -> list[str]:
    random = np.random.default_rng(0)
    points = {name: random.uniform(*ends, POINTS) for name, ends in plane.items()}
    few = {name: values[:PEER_POINTS] for name, values in points.items()}
    with one_core():
        agreement = (ours(few) == script(few)).mean()
        times = best_seconds({"ours": partial(ours, points), "script": partial(script, few)}, 3)
    own_rate = POINTS / times["ours"]
    peer_rate = PEER_POINTS / times["script"]
    usual = kf.attractors("rossler", points).attractor.values
    is_chaos = usual == kf.Attractor.CHAOS
    longer = kf.attractors("rossler", {name: values[is_chaos] for name, values in points.items()}, min_turns=4096)
    transient = (longer.attractor == kf.Attractor.CYCLE).sum().item() / POINTS
    speeds = [f"{own_rate:,.0f}", f"{peer_rate:,.0f}", f"{own_rate / peer_rate:.1f}×"]
    undecided = (usual == kf.Attractor.UNDECIDED).mean()
    return [f"{is_chaos.mean():.0%}", *speeds, f"{agreement:.1%}", f"{undecided:.2%}", f"{transient:.2%}"]


def main() -> None:
    header = ["region", "chaos", "points/s", "the script's", "speed", "same peaks", "undecided", "transient"]
    table("Rössler's plane, on one core", header, [[name, *_compared(plane)] for name, plane in PLANES.items()])

    rows = []
    for side, turns in ((100, 512), (300, 512), (900, 512), (300, 8192)):
        axes = ["--x", f"c=2.5:7.5:{side}", "--y", f"a=0.1:0.37:{side}", "--chunk", 50, "--min-turns", turns]
        with tempfile.TemporaryDirectory() as folder:
            seconds, megabytes = command_cost(
                "kneadflow", "scan", "rossler", "--attractors", *axes, "--out", f"{folder}/s.zarr"
            )
        rows.append((f"{side}×{side}", turns, f"{seconds:.0f}", f"{megabytes:.0f}"))
    table("The same plane as a scan, on all cores", ["grid", "`min_turns`", "seconds", "peak MB"], rows)
    again_without_avx512("attractors")
