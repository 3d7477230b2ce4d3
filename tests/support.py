"""Helpers that several test files share."""

import csv
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import kneadflow as kf
from kneadflow.words.packing import to_text

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MODELS = ["lorenz", "shimizu_morioka", "laser"]
SMALL_SCAN = {"x": "r=20:60:21", "y": "sigma=5:20:13", "chunk": 8}


def reference(name):
    """The reference points of a model as (parameters, words, lengths of the robust prefixes)."""
    with (DATA / "reference" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    points = {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key not in ("robust", "symbols")}
    return points, [row["symbols"] for row in rows], [int(row["robust"]) for row in rows]


def words(result):
    return [to_text(symbols) for symbols in np.atleast_2d(result.symbols.values)]


def word(model, point=None, **settings):
    """The word and the status at one point."""
    result = kf.kneadings(model, point, **settings)
    return words(result)[0], kf.Status(result.status.item())


def toy(equations, observable="x", **fields):
    """A model with its saddle at the origin."""
    return kf.Model(
        **{"equations": equations, "saddle": dict.fromkeys(equations, 0), "observable": observable, **fields}
    )


def chunk_dates(store):
    """When each finished chunk was written, by the name of its receipt."""
    return {path.stem: path.stat().st_mtime_ns for path in Path(store).glob("receipts/[0-9]*.json")}


def contents(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


def copy_workflow(folder):
    for name in ("workflow", "config", "envs", "profiles", "slurm"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def snakemake(folder, *arguments, prefix=(), check=True):
    command = [*prefix, sys.executable, "-m", "snakemake", *arguments]
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=1500
    )
    assert (done.returncode == 0) == check, done.stdout[-6000:]
    return done.stdout


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


class Driver:
    """`kneadflow scan` in a process of its own."""

    def __init__(self, store, *arguments, prefix=(), **options):
        self.store, self.log = store, tempfile.TemporaryFile("a+")  # noqa: SIM115
        command = [*prefix, sys.executable, "-m", "kneadflow", "scan", "--out", str(store), *map(str, arguments)]
        self.process = subprocess.Popen(command, stdout=self.log, stderr=self.log, start_new_session=True, **options)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        self.log.close()

    @property
    def output(self):
        self.log.seek(0)
        return self.log.read()

    def wait_for(self, condition):
        wait_until(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.output

    def wait_for_chunks(self, count):
        self.wait_for(lambda: len(chunk_dates(self.store)) >= count)

    def finish(self, status=0):
        assert self.process.wait(timeout=240) == status, f"exit status {self.process.returncode}\n{self.output}"
        assert "Traceback" not in self.output, self.output
        return self.output


def assert_words_change(model, found, **settings):
    """Just either side of each loop, the words must be its own word followed by + and by −.

    Loops can lie closer together than any one offset, so three are tried. A few points may still fail: at a seam the
    count of a loop's symbols is itself ambiguous.
    """
    for curve in (curve for curve in found.curves if curve.kind == "homoclinic"):
        points, loops = np.column_stack([curve.columns[name] for name in found.axes]), curve.columns["word"][1:-1]
        normals = (points[2:] - points[:-2])[:, ::-1] * [1, -1]
        normals *= np.abs(points).max() / np.linalg.norm(normals, axis=1, keepdims=True)
        right = np.zeros(len(loops), bool)
        for offset in (1e-8, 1e-10, 1e-12):
            sides = [dict(zip(found.axes, (points[1:-1] + s * normals).T, strict=True)) for s in (offset, -offset)]
            one, other = (words(kf.kneadings(model, side | found.fixed, 80, **settings)) for side in sides)
            pairs = zip(loops, one, other, strict=True)
            right |= [{a[: len(loop) + 1], b[: len(loop) + 1]} == {loop + "+", loop + "-"} for loop, a, b in pairs]
        assert right.mean() >= 0.9, (curve.name, right.mean())
