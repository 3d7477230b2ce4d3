"""Timing, and tables in Markdown."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kneadflow import Model
from kneadflow.base.types import Floats
from kneadflow.simd.processor import CPU

ROOT = Path(__file__).parent.parent
REGIONS = {
    "lorenz": {"r": (25, 125), "sigma": (5, 50)},
    "shimizu_morioka": {"alpha": (0.02, 0.8), "lambda": (0.3, 1.6)},
    "laser": {"a": (3.2, 4.5), "b": (0.2, 0.65)},
}
OTHER_REGIONS = {
    "rossler": {"a": (0.25, 0.4), "c": (3, 6)},
    "food_chain": {"K": (0.95, 1.1), "r": (0.9, 1.4)},
    "hindmarsh_rose": {"b": (2.5, 3.2), "I": (2, 4)},
    "duffing": {"B": (5, 13), "k": (0.05, 0.3)},
    "henon3d": {"M1": (-0.02, 0.02), "M2": (0.8, 0.86)},
}


def random_points(model: Model, count: int) -> Floats:
    """Return seeded random rows of parameters in the model's benchmark region."""
    random = np.random.default_rng(0)
    region = (REGIONS | OTHER_REGIONS)[model.name]
    ranges = [region.get(name, (value, value)) for name, value in model.parameters.items()]
    return random.uniform(*np.transpose(ranges), (count, len(ranges)))


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def best_seconds(runs: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Return each run's best time. The runs take turns, so that a busy moment of the machine hits all alike."""
    times = [{name: seconds(run) for name, run in runs.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times) for name in runs}


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def again_without_avx512(name: str) -> None:
    """Run a benchmark once more, compiled as for the AVX2 processors of most clusters."""
    if CPU.register_width == 8:
        print("\nWith AVX-512 masked:", flush=True)
        masked = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
        subprocess.run([sys.executable, "-m", "benchmarks", name], env=os.environ | masked, check=True)


def heyoka_sizes() -> tuple[int, ...]:
    """Return the sizes of batch at which to time heyoka.

    AVX-512 cannot be masked for heyoka. Its batch of 4 keeps to the width of AVX2, though it has twice the registers.
    """
    return (4,) if "NUMBA_CPU_NAME" in os.environ else (4, 8, 16, 32)


def start(*arguments: object) -> subprocess.Popen[bytes]:
    """Start `python -m …` with its output discarded."""
    quiet = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=quiet, stderr=quiet)


def peak_megabytes(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process, and give the largest resident size that it reached."""
    import psutil

    peak = 0
    watched = psutil.Process(process.pid)
    while process.poll() is None:
        try:
            peak = max(peak, *(each.memory_info().rss for each in [watched, *watched.children(recursive=True)]))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    return peak / 1e6


def command_cost(*arguments: object) -> tuple[float, float]:
    """The seconds and peak megabytes of `python -m …`, from a cold start."""
    started = time.perf_counter()
    process = start(*arguments)
    megabytes = peak_megabytes(process)
    if process.returncode:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - started, megabytes


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
