"""How a scan grows with its workers and its points, each run from a cold start."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.measure import command_cost, start, table
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.estimate import estimate

MODEL = "shimizu_morioka"


def axes(columns: int, rows: int) -> dict[str, str]:
    return {"x": f"alpha=0.02:0.8:{columns}", "y": f"lambda=0.3:1.6:{rows}"}


def scan_command(store: Path, columns: int, rows: int, workers: int) -> list[object]:
    x, y = axes(columns, rows).values()
    return ["kneadflow", "scan", MODEL, "--x", x, "--y", y, "--workers", workers, "--out", store]


def first_chunk(store: Path, side: int) -> tuple[float, float]:
    """The seconds until a huge scan has written a chunk, and the megabytes that it needs until then."""
    started = time.perf_counter()
    peak = 0
    process = start(*scan_command(store, side, side, 2))
    try:
        while not any(store.glob("receipts/[0-9]*.json")):
            if process.poll() is not None:
                raise RuntimeError("the huge scan failed")
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            time.sleep(0.1)
        return time.perf_counter() - started, peak / 1e6
    finally:
        process.terminate()
        process.wait()


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        cases = [(625, 640, 2), (2000, 2000, 1), (2000, 2000, 2)] * 2
        costs = [command_cost(*scan_command(folder / f"{index}.zarr", *case)) for index, case in enumerate(cases)]
        small, one, two = map(min, costs[:3], costs[3:])  # Each case ran twice, and its faster run counts.
        seconds, megabytes = first_chunk(folder / "huge.zarr", 100_000)
        cost = estimate(ScanDefinition.checked({"model": MODEL, **axes(100_000, 100_000)}), folder / "huge.zarr")
    rows = [
        ("two workers over one, 4 million points", f"{one[0] / two[0]:.2f}× as fast"),
        ("4 million points over 400,000", f"{two[0] / small[0]:.1f}× the time, {two[1] / small[1]:.2f}× the memory"),
        ("100,000×100,000: first chunk written", f"after {seconds:.0f} s, in {megabytes:.0f} MB with two workers"),
        (
            "100,000×100,000: in all",
            f"{cost.core_hours:.0f} core-hours, {cost.size / 1e9:.0f} GB, {cost.files:,} files",
        ),
    ]
    table("Scaling, on Shimizu-Morioka", ["case", "result"], rows)
