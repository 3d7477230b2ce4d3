"""This checkout beside the first release, on the same jobs. Each runs in a process of its own, and they take turns."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import WINDOWS, best_seconds, one_core, table
from kneadflow.workflow.config import load_config

COMMIT, ROOT = "7a07a91", Path(__file__).parent.parent
POINTS, ROUNDS = 2048, 3
# Prints the best seconds a point of a call on random points, and saves what it gave.
CALL = """
import json, sys, time
import numpy as np
import kneadflow as kf

function, model, window, settings, count, out = json.loads(sys.argv[1])
random = np.random.default_rng(0)
points = {name: random.uniform(*span, count) for name, span in window.items()}
times = []
for _ in range(2):
    started = time.perf_counter()
    result = getattr(kf, function)(model, points, **settings)
    times.append(time.perf_counter() - started)
np.savez(out, **{name: result[name].values for name in result})
print(min(times) / count)
"""


@contextmanager
def both_trees() -> Iterator[dict[str, Path]]:
    with TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {"first": Path(folder), "now": ROOT}


def python(tree: Path, *arguments: str, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(tree), **variables}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True, text=True).stdout


def compare(trees: dict[str, Path], *call: object) -> tuple[list[float], list[dict[str, np.ndarray]]]:
    """The seconds a point, and the results, of the first release and of this one."""
    outs = [trees["first"] / f"{name}.npz" for name in trees]
    runs = [("-c", CALL, json.dumps([*call, POINTS, str(out)])) for out in outs]
    times = [[float(python(tree, *run)) for tree, run in zip(trees.values(), runs, strict=True)] for _ in range(ROUNDS)]
    return np.min(times, axis=0).tolist(), [dict(np.load(out)) for out in outs]


def row(job: str, first: float, now: float, agreement: str = "") -> tuple[str, ...]:
    return job, f"{first:.3g}", f"{now:.3g}", f"{first / now:.2f}×", agreement


def rows(trees: dict[str, Path]) -> Iterator[tuple[str, ...]]:
    for name, length in (*((name, 50) for name in WINDOWS), ("shimizu_morioka", 2000)):
        times, _ = compare(trees, "kneadings", name, WINDOWS[name], {"length": length})
        yield row(f"a million words of {length} symbols, {name}", *(each * 1e6 for each in times))
    config, total = load_config([ROOT / "config/config.yaml"]), np.zeros(2)
    for name in config.scans:
        if settings := (scan := config.scan(name)).lyapunov:
            window = {axis.parameter: (axis.start, axis.stop) for axis in scan.axes}
            keys = settings.model_dump(exclude_defaults=True)
            times, (first, now) = compare(trees, "lyapunov", scan.model.name, window, keys)
            total += (seconds := np.multiply(times, np.prod(scan.shape)))
            allowed = 3 * np.hypot(first["uncertainty"], now["uncertainty"]) + 1e-9  # an equilibrium's have none
            close = abs(first["exponents"] - now["exponents"]) <= allowed
            same = (first["attractor"] == now["attractor"]).mean()
            yield row(f"the scan {name}", *seconds, f"{close.mean():.1%} of exponents, {same:.1%} of attractors")
    yield row("those four scans", *total)
    points = {name: partial(python, tree, "-m", "kneadflow", "point", "lorenz") for name, tree in trees.items()}
    yield row("a second `kneadflow point lorenz`", *best_seconds(points).values())


def main() -> None:
    with both_trees() as trees, one_core():
        table("Seconds on one core", ["job", "first release", "now", "speed", "agreement"], rows(trees))
