import signal
import sys

import pytest

from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.runner import fill
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config import load_config
from tests.support import ROOT, Child, contents, copy_workflow, snakemake, wait_until

pytestmark = pytest.mark.slow

PROFILE = ("--profile", "slurm")
RESOLUTION = 40  # still several chunks a scan, and the paper's test has the full grids
QUICK = ("--configfile", "config/quick.yaml", "--config", f"resolution={RESOLUTION}")
PICTURES = "pictures_shimizu_morioka_lyapunov"
ONE_SCAN = 'scans: {mine: {model: lorenz, x: "r=10:60:40", y: "sigma=5:20:40", chunk: 10}}'


def study(folder, cluster, config=None):
    copy_workflow(folder)
    (folder / "slurm/cluster.yaml").write_text(f"cores: 1\nmemory: 2G\n{cluster}")
    if config:
        (folder / "config/config.yaml").write_text(config)
    return folder


def start(slurm, folder, *arguments):
    return Child([*slurm.prefix, sys.executable, "-m", "snakemake", *PROFILE, *arguments], cwd=folder)


def test_the_quick_workflow_gives_the_local_symbols_within_the_job_limit(slurm, tmp_path):
    folder, counts = study(tmp_path, "jobs: 2"), set()
    with start(slurm, folder, PICTURES, "scans", *QUICK) as run:

        def count_jobs_until_the_end():
            counts.add(len(slurm.live_jobs()))
            return run.process.poll() is not None

        run.wait_for(count_jobs_until_the_end)
        assert run.wait() == 0, run.output[-6000:]
        assert "has been submitted with SLURM jobid" in run.output
    assert max(counts) == 2

    config = load_config([ROOT / "config/quick.yaml"], {"resolution": RESOLUTION})
    for name in config.scans:
        local = Store.prepare(folder / f"{name}.zarr", config.scan(name))
        fill(local, ClusterSettings())
        assert contents(folder / f"results/scans/{name}/{local.definition.fingerprint}.zarr") == contents(local.path)
    assert "Nothing to be done" in snakemake(folder, PICTURES, "scans", *QUICK)


def test_the_driver_runs_inside_a_job_after_the_prologue(slurm, tmp_path):
    # The first worker waits for the second, since it could finish the scan before that one starts.
    prologue = ["touch ran-${SLURM_JOB_ID}", "while [ $(ls ran-* | wc -l) = 2 ]; do sleep 1; done"]
    folder = study(tmp_path, f"jobs: 3\ndriver: job\nprologue: {prologue}", ONE_SCAN)
    snakemake(folder, *PROFILE, "--until", "evaluate", prefix=slurm.prefix)
    assert len(list(folder.glob("results/scans/mine/*.done"))) == 1
    assert len(list(folder.glob("ran-*"))) == 3


@pytest.mark.parametrize("driver", ["local", "job"])
def test_a_wrong_partition_ends_the_run_and_is_named(slurm, tmp_path, driver):
    folder = study(tmp_path, f"partition: nowhere\ndriver: {driver}", ONE_SCAN)
    output = snakemake(folder, *PROFILE, prefix=slurm.prefix, check=False)
    assert "invalid partition specified: nowhere" in output
    assert "Traceback" not in output


def test_ctrl_c_of_snakemake_leaves_no_job(slurm, tmp_path):
    folder = study(tmp_path, "partition: held", ONE_SCAN)
    with start(slurm, folder) as run:
        run.wait_for(slurm.jobs)
        run.signal_group(signal.SIGINT)
        assert run.wait() != 0
        wait_until(lambda: not slurm.jobs())  # a held job never ends by itself
