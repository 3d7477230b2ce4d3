"""Reductions and loops that are long get workers, and outlast their time limits."""

import os
import time

import pytest
import xarray as xr

import kneadflow as kf
from tests.support import ROOT, snakemake
from tests.workflow.slurm.studies import kill_everything, start, study

pytestmark = pytest.mark.slow

CONFIG = 'scans: {mine: {model: lorenz, x: "r=10:60:2100", y: "sigma=5:20:4", kneading: {length: 12}, loops: 2}}'
WALLTIME = 60  # seconds
CHUNK_SECONDS = 8
# The blocks are small and each is slow, so that a scan which takes a second needs minutes to be reduced.
SLOW_REDUCTIONS = f"""
import os, sys, time

def slow_down(event, arguments):
    if event == "os.rename" and os.environ.get("SLOW") and ".reduce.parts/0." in (target := str(arguments[1])):
        time.sleep({CHUNK_SECONDS} * target.endswith(".json"))
    if event == "import" and (blocks := sys.modules.get("kneadflow.scan.reductions.blocks")):
        blocks._BLOCK_POINTS = 280

sys.addaudithook(slow_down)
"""


def test_reductions_of_several_walltimes_reach_their_pictures_through_a_kill_9(slurm, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SLOW_REDUCTIONS)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    config = CONFIG.replace("loops:", "chunk: 70, loops:")
    local = study(tmp_path / "local", "", config)
    snakemake(local)

    folder = study(tmp_path / "cluster", f"jobs: 1\nwalltime: {WALLTIME}s\nsmall_scan: 1.5s", config)
    monkeypatch.setenv("SLOW", "1")

    def receipts():
        return {path: path.stat().st_mtime for path in folder.glob("results/scans/*/*.reduce.parts/0.*/*/*.json")}

    with start(slurm, folder) as run:
        run.wait_for(lambda: len(receipts()) >= 5)
        kill_everything(run)
    kept = receipts()
    resumed = time.time()
    with start(slurm, folder) as run:
        assert run.wait() == 0, run.output
    assert time.time() - resumed > 3 * WALLTIME
    assert kept.items() < receipts().items()
    assert len(list(folder.glob("results/scans/*/*.reduce.jobs/*.log"))) > 3
    assert list(folder.glob("results/scans/*/*.loops.jobs/*.log"))
    assert not slurm.live_jobs()
    for level in ("", "level-1", "level-3"):
        xr.testing.assert_equal(
            *(xr.open_zarr(each / "results/reductions/mine.zarr" / level) for each in (local, folder))
        )
    assert kf.open_diagram(folder / "results/loops/mine.json") == kf.open_diagram(local / "results/loops/mine.json")
    for name in ("mine.png", "mine.pixels.png"):
        assert (folder / "results/figures" / name).read_bytes() == (local / "results/figures" / name).read_bytes()
