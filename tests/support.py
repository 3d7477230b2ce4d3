"""Helpers that several test files share."""

import csv
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import kneadflow as kf
from kneadflow.simd.processor import Processor
from kneadflow.words.packing import to_text

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MODELS = ["lorenz", "shimizu_morioka", "laser"]
SMALL_SCAN = {"x": "r=20:60:21", "y": "sigma=5:20:13", "chunk": 8}
PATIENCE = 600  # seconds with no progress, after which even a slow and busy machine is taken to hang


def reference(name):
    """The reference points of a model as (parameters, words, lengths of the robust prefixes)."""
    with (DATA / "reference" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    points = {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key not in ("robust", "symbols")}
    return points, [row["symbols"] for row in rows], [int(row["robust"]) for row in rows]


def hard_model(name):
    return kf.load_model(DATA / "models" / f"{name}.yaml")


def system(name):
    """A system from the literature: its model, its reference points, and the robust prefix of the word at each."""
    with (DATA / "systems" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    points = {key: [float(row[key]) for row in rows] for key in rows[0] if key not in ("robust", "symbols")}
    prefixes = [list(map(int, row["symbols"].split()))[: int(row["robust"])] for row in rows]
    return kf.load_model(DATA / "systems" / f"{name}.yaml"), points, prefixes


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


def wait_until(condition, progress=lambda: None, explain=lambda: ""):
    """Each change in the value of `progress` starts the clock again."""
    last = progress()
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if (now := progress()) != last:
            last = now
            deadline = time.monotonic() + PATIENCE
        assert time.monotonic() < deadline, f"no progress in {PATIENCE} s\n{explain()}"
        time.sleep(0.1)


class Child:
    """A command in a process group of its own, which is killed at the end of a `with` block."""

    def __init__(self, command, *, file_size_limit=None, **options):
        def prepare():
            # nohup and a shell's & leave these ignored, and that would be inherited.
            for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, [])
            if file_size_limit:
                resource.setrlimit(resource.RLIMIT_FSIZE, (file_size_limit, file_size_limit))

        self.log = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        streams = {"stdin": subprocess.DEVNULL, "stdout": self.log, "stderr": self.log}
        self.process = subprocess.Popen(command, start_new_session=True, preexec_fn=prepare, **streams, **options)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.signal_group(signal.SIGKILL)
        self.process.wait(PATIENCE)
        self.log.close()

    def signal_group(self, number):
        """As a terminal does."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    @property
    def output(self):
        self.log.seek(0)
        return self.log.read()

    def progress(self):
        return os.fstat(self.log.fileno()).st_size

    def wait_for(self, condition):
        wait_until(lambda: condition() or self.process.poll() is not None, self.progress, lambda: self.output[-6000:])
        assert condition(), self.output[-6000:]

    def wait(self):
        self.wait_for(lambda: self.process.poll() is not None)
        return self.process.returncode


def run_command(command, *, check=True, **options):
    """The output of a command that must succeed, or with `check=False` must fail."""
    with Child(command, **options) as child:
        assert (child.wait() == 0) == check, child.output[-6000:]
        return child.output


def snakemake(folder, *arguments, prefix=(), check=True):
    return run_command([*prefix, sys.executable, "-m", "snakemake", *arguments], cwd=folder, check=check)


class Driver(Child):
    """`kneadflow scan`. With `hold_at`, it stalls until `release` once the store has about that many chunks."""

    def __init__(self, store, *arguments, prefix=(), hold_at=None, **options):
        self.store = store
        self._gate = tempfile.TemporaryDirectory()
        self._opener = Path(self._gate.name) / "open"
        environment = dict(os.environ)
        if hold_at is not None:
            path = os.pathsep.join(filter(None, [str(ROOT / "tests/gate"), os.environ.get("PYTHONPATH")]))
            environment |= {"PYTHONPATH": path, "GATE_CHUNKS": str(hold_at), "GATE_OPENER": str(self._opener)}
        command = [*prefix, sys.executable, "-m", "kneadflow", "scan", "--out", str(store), *map(str, arguments)]
        super().__init__(command, env=environment, **options)

    def __exit__(self, *exception):
        super().__exit__(*exception)
        self._gate.cleanup()

    def release(self):
        self._opener.touch()

    def progress(self):
        return super().progress(), len(list(Path(self.store).glob("receipts/[0-9]*.json")))

    def wait_for_chunks(self, count):
        self.wait_for(lambda: len(chunk_dates(self.store)) >= count)

    def finish(self, status=0):
        assert self.wait() == status, f"exit status {self.process.returncode}\n{self.output}"
        assert "Traceback" not in self.output, self.output
        return self.output


def assert_words_change(model, found, **settings):
    """Just either side of each loop, the words must be its own word followed by + and by −.

    Loops can lie closer together than any one offset, so three are tried. A few points may still fail: at a seam the
    count of a loop's symbols is itself ambiguous.
    """
    curves = [curve for curve in found.curves if curve.kind == "homoclinic"]
    assert curves, "there is no loop to check"
    for curve in curves:
        points = np.column_stack([curve.columns[name] for name in found.axes])
        loops = curve.columns["word"][1:-1]
        assert len(loops), f"the loop {curve.name} has no inner point"
        normals = (points[2:] - points[:-2])[:, ::-1] * [1, -1]
        normals *= np.abs(points).max() / np.linalg.norm(normals, axis=1, keepdims=True)
        right = np.zeros(len(loops), bool)
        for offset in (1e-8, 1e-10, 1e-12):
            sides = [dict(zip(found.axes, (points[1:-1] + s * normals).T, strict=True)) for s in (offset, -offset)]
            one, other = (words(kf.kneadings(model, side | found.fixed, 80, **settings)) for side in sides)
            pairs = zip(loops, one, other, strict=True)
            right |= [{a[: len(loop) + 1], b[: len(loop) + 1]} == {loop + "+", loop + "-"} for loop, a, b in pairs]
        assert right.mean() >= 0.9, (curve.name, right.mean())


def ordinary_model(name):
    """A plain model that stands for a kind of fault."""
    return next((DATA / "ordinary").glob(f"{name}.*"))


def final_state(model, time, point=None, **settings):
    """The state after a time, which the orbit must reach."""
    path = kf.orbit(model, point, time=time, **settings)
    assert path.status == kf.Status.COMPLETE, kf.Status(path.status.item())
    return path.state.values[-1]


class OfWidth(Processor):
    """The CPU, with this number of lanes in every routine."""

    def __init__(self, width):
        self._width = width

    def lanes(self, width):
        return self._width
