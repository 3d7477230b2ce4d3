"""Whole workflows under `--profile slurm`."""

import os
import random
import shutil
import signal
import time
from contextlib import ExitStack

import pytest
from PIL import Image

from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.filling import fill
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config.settings import load_config
from tests.likeness import FIGURES, assert_alike, gallery, painted_share
from tests.support import DATA, chunk_dates, contents, copy_workflow, snakemake, wait_until
from tests.workflow.slurm.studies import NONE_SMALL, ONE_SCAN, PROFILE, kill_everything, start, study

pytestmark = pytest.mark.slow

RESOLUTION = 40  # still several chunks a scan, and the paper's test has the full grids
QUICK = ("--configfile", "config/quick.yaml", "--config", f"resolution={RESOLUTION}")
PICTURES = "pictures_shimizu_morioka_lyapunov"
SOAK = """
scans:
  words: {model: lorenz, x: "r=25:125:600", y: "sigma=5:50:600", chunk: 60, reductions: []}
  exponents: {model: lorenz, x: "r=25:125:150", y: "sigma=5:50:150", chunk: 15, lyapunov: {time: 200}}
  small: {model: shimizu_morioka, x: "alpha=0.2:0.6:30", y: "lambda=0.5:1:30", reductions: []}
"""
CHARTS = """
scans:
  peaks: {model: rossler, x: "c=2.5:7.5:20", y: "a=0.1:0.37:20", chunk: 10, attractors: }
  sweep: {model: rossler, x: "c=2.5:7.5:20", attractors: {follow: true}}
  many: {model: lorenz84, x: "F=6.6:7.2:4", y: "G=1.25:1.45:4", chunk: 2, attractors: {starts: 4, box: {x: [-3, 3]}}}
"""


def assert_stores_are_the_local_ones(folder, config):
    for name in config.scans:
        local = Store.prepare(folder / f"{name}.zarr", config.scan(name))
        fill(local, ClusterSettings())
        assert contents(folder / f"results/scans/{name}/{local.definition.fingerprint}.zarr") == contents(local.path)


def test_small_rules_share_jobs_and_give_the_local_symbols(slurm, tmp_path):
    folder = study(tmp_path, "jobs: 2")
    with slurm.watching() as counts:
        output = snakemake(folder, *PROFILE, PICTURES, "scans", *QUICK, prefix=slurm.prefix)
    assert 1 <= max(counts) <= 2
    assert output.count("has been submitted") == 3  # The ten scans share one, and so do the reductions.
    assert not slurm.jobs()
    assert_stores_are_the_local_ones(folder, load_config([folder / "config/quick.yaml"], {"resolution": RESOLUTION}))
    assert "Nothing to be done" in snakemake(folder, PICTURES, "scans", *QUICK)


def test_workers_give_the_local_attractor_charts(slurm, tmp_path):
    folder = study(tmp_path, f"jobs: 3\n{NONE_SMALL}", CHARTS)
    with slurm.recording("%k") as jobs:
        snakemake(folder, *PROFILE, "scans", prefix=slurm.prefix)
    assert len({job for job in jobs if job.startswith("workers_")}) == 3
    assert not slurm.jobs()
    assert_stores_are_the_local_ones(folder, load_config([folder / "config/config.yaml"]))


@pytest.mark.usual
def test_a_small_study_gets_to_its_pictures_on_workers(slurm, tmp_path):
    folder = study(tmp_path, f"jobs: 2\n{NONE_SMALL}", ONE_SCAN)
    with slurm.recording("%k") as jobs:
        snakemake(folder, *PROFILE, prefix=slurm.prefix)
    assert "workers_mine" in jobs
    assert painted_share(Image.open(folder / "results/figures/mine.png")) > 0.15  # more than a colour bar
    assert not slurm.jobs()
    assert_stores_are_the_local_ones(folder, load_config([folder / "config/config.yaml"]))


@pytest.mark.parametrize("with_workers", [False, True])
@pytest.mark.timeout(4 * 3600)
def test_the_quick_config_draws_every_figure(slurm, tmp_path, with_workers):
    folder = copy_workflow(tmp_path)
    if with_workers:
        (folder / "slurm/cluster.yaml").write_text(NONE_SMALL)
    with slurm.watching() as counts, slurm.recording("%k") as jobs:
        snakemake(folder, *PROFILE, "--configfile", "config/quick.yaml", prefix=slurm.prefix)
    for name in FIGURES:
        assert_alike(Image.open(folder / f"results/figures/{name}.png"), gallery(name))
    assert len({job for job in jobs if job.startswith("workers_")}) == (10 if with_workers else 0)
    assert with_workers or len(jobs) <= 15
    assert (max(counts) <= 8, slurm.jobs()) == (True, [])


@pytest.mark.usual
def test_a_study_of_the_first_release_resumes_with_its_own_profile(slurm, tmp_path):
    folder = shutil.copytree(DATA / "released/study", tmp_path / "my study", symlinks=True)
    stores = sorted(folder.glob("output/scans/*/*.zarr"))
    dates = [chunk_dates(store) for store in stores]
    with slurm.recording("%P|%a|%c|%m|%l") as jobs:
        snakemake(folder, *PROFILE, "scans", prefix=slurm.prefix)
    assert set(jobs) == {"debug|physics|4|4G|1:00:00"}
    for store, before in zip(stores, dates, strict=True):
        assert before.items() <= chunk_dates(store).items()
        assert Store(store).audit().complete


def test_the_driver_runs_inside_a_job_after_the_prologue(slurm, tmp_path):
    # The first worker waits for the second, since it could finish the scan before that one starts.
    prologue = ["touch ran-${SLURM_JOB_ID}", "while [ $(ls ran-* | wc -l) = 2 ]; do sleep 1; done"]
    folder = study(tmp_path, f"jobs: 3\ndriver: job\nprologue: {prologue}\n{NONE_SMALL}", ONE_SCAN)
    snakemake(folder, *PROFILE, "--until", "evaluate", prefix=slurm.prefix)
    assert len(list(folder.glob("results/scans/mine/*.done"))) == 1
    assert (len(list(folder.glob("ran-*"))), slurm.jobs()) == (3, [])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("partition: nowhere", "invalid partition specified: nowhere"),
        (f"partition: nowhere\n{NONE_SMALL}", "invalid partition specified: nowhere"),
        ("prologue: ['echo no such module >&2', 'exit 3']", "no such module"),
    ],
)
def test_wrong_settings_end_the_run_and_are_named(slurm, tmp_path, settings, cause):
    output = snakemake(study(tmp_path, settings, ONE_SCAN), *PROFILE, prefix=slurm.prefix, check=False)
    assert (cause in output, "Traceback" in output, slurm.jobs()) == (True, False, [])


@pytest.mark.parametrize(("number", "settings"), [(signal.SIGINT, ""), (signal.SIGKILL, NONE_SMALL)])
@pytest.mark.usual
def test_no_job_outlasts_snakemake(slurm, tmp_path, number, settings):
    with start(slurm, study(tmp_path, f"partition: held\n{settings}", ONE_SCAN)) as run:
        run.wait_for(slurm.jobs)
        run.signal_group(number)
        assert run.wait() != 0
        wait_until(lambda: not slurm.jobs())  # a held job never ends by itself


def test_a_second_run_is_refused_and_after_a_crash_cancels_all_that_is_left(slurm, tmp_path):
    folder = study(tmp_path, "jobs: 3\npartition: held\nsmall_scan: 1s", SOAK)
    with slurm.watching() as counts:
        with start(slurm, folder) as run:
            run.wait_for(lambda: len(slurm.jobs()) == 3)
            refusal = snakemake(folder, *PROFILE, prefix=slurm.prefix, check=False)
            assert ("is already running a workflow" in refusal, "Traceback" in refusal) == (True, False)
            kill_everything(run)
        assert len(slurm.jobs()) == 3
        (folder / "slurm/cluster.yaml").write_text("cores: 1\njobs: 3")
        snakemake(folder, *PROFILE, "pictures_small", prefix=slurm.prefix)
    assert (max(counts), slurm.jobs()) == (3, [])


def test_a_stage_outlasts_preemption_and_a_stopped_controller(slurm, tmp_path):
    folder = study(tmp_path, "jobs: 1", SOAK)
    with slurm.watching() as counts, start(slurm, folder, "pictures_words") as run:
        run.wait_for(lambda: any(folder.glob("results/scans/words/*.zarr/receipts/[0-9]*.json")))
        slurm.preempt_all()
        with slurm.outage():
            run.wait_for(lambda: "SLURM does not answer" in run.output or "SLURM took no job" in run.output)
        assert run.wait() == 0, run.output[-6000:]
        assert "was PREEMPTED, so this is begun again" in run.output
    assert ((folder / "results/figures/words.png").exists(), max(counts), slurm.jobs()) == (True, 1, [])


@pytest.mark.parametrize("seed", [int(os.environ.get("KNEADFLOW_SOAK_SEED", 1))])
def test_a_soak_of_mishaps_ends_in_the_undisturbed_stores(slurm, tmp_path, seed):
    folder = study(tmp_path, "jobs: 3\nsmall_scan: 1s", SOAK)
    chance = random.Random(seed)
    mishaps = ["kill", "crash", "scancel", "restart", "preempt"]
    chance.shuffle(mishaps)

    def finished():
        return len(list(folder.glob("results/scans/*/*.zarr/receipts/[0-9]*.json")))

    with slurm.watching() as counts, ExitStack() as runs:
        run = runs.enter_context(start(slurm, folder))
        for mishap in mishaps:
            due = min(finished() + chance.randint(1, 15), 200)  # of the 200 chunks of the two large scans
            run.wait_for(lambda due=due: finished() >= due)
            time.sleep(chance.uniform(0, 0.3))
            if mishap in ("kill", "crash"):
                run.process.kill() if mishap == "kill" else kill_everything(run)
                run = runs.enter_context(start(slurm, folder))
            elif mishap == "scancel":
                slurm.run("scancel", "--user=root")
            elif mishap == "preempt":
                slurm.preempt_all()
            else:
                with slurm.outage():
                    time.sleep(chance.uniform(0, 6))
        assert run.wait() == 0, run.output[-6000:]
    assert (max(counts), slurm.jobs()) == (3, [])
    assert_stores_are_the_local_ones(folder, load_config([folder / "config/config.yaml"]))
