import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.runner import fill
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config import load_config
from tests.support import ROOT, contents, copy_workflow, snakemake, wait_until

PROFILE = ("--profile", "slurm")
QUICK = ("--configfile", "config/quick.yaml")
PICTURES = "pictures_shimizu_morioka_lyapunov"
ONE_SCAN = 'scans: {mine: {model: lorenz, x: "r=10:60:40", y: "sigma=5:20:40", chunk: 10}}'


def study(folder, cluster, config=None):
    copy_workflow(folder)
    (folder / "slurm/cluster.yaml").write_text(f"cores: 1\nmemory: 2G\n{cluster}")
    if config:
        (folder / "config/config.yaml").write_text(config)
    return folder


def test_the_quick_workflow_gives_the_local_symbols_within_the_job_limit(slurm, tmp_path):
    folder, most_jobs = study(tmp_path, "jobs: 2"), 0
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(snakemake, folder, *PROFILE, PICTURES, "scans", *QUICK, prefix=slurm.prefix)
        while not run.done():
            most_jobs = max(most_jobs, len(slurm.jobs("--states=pending,running")))
            time.sleep(0.2)
    assert "has been submitted with SLURM jobid" in run.result()
    assert most_jobs == 2

    config = load_config([ROOT / "config/quick.yaml"])
    for name in config.scans:
        local = Store.prepare(folder / f"{name}.zarr", config.scan(name))
        fill(local, ClusterSettings())
        assert contents(folder / f"results/scans/{name}/{local.definition.fingerprint}.zarr") == contents(local.path)
    assert "Nothing to be done" in snakemake(folder, PICTURES, "scans", *QUICK)


def test_the_driver_runs_inside_a_job_after_the_prologue(slurm, tmp_path):
    folder = study(tmp_path, "jobs: 3\ndriver: job\nprologue: ['touch ran-${SLURM_JOB_ID}']", ONE_SCAN)
    snakemake(folder, *PROFILE, "--until", "evaluate", prefix=slurm.prefix)
    assert len(list(folder.glob("results/scans/mine/*.done"))) == 1
    assert len(list(folder.glob("ran-*"))) == 3


@pytest.mark.parametrize("driver", ["local", "job"])
def test_a_wrong_partition_is_named_within_a_minute(slurm, tmp_path, driver):
    folder = study(tmp_path, f"partition: nowhere\ndriver: {driver}", ONE_SCAN)
    output = snakemake(folder, *PROFILE, prefix=[*slurm.prefix, "timeout", "60"], check=False)
    assert "invalid partition specified: nowhere" in output
    assert "Traceback" not in output


def test_ctrl_c_of_snakemake_leaves_no_job(slurm, tmp_path):
    folder = study(tmp_path, "partition: held", ONE_SCAN)
    command = [*slurm.prefix, sys.executable, "-m", "snakemake", *PROFILE]
    with subprocess.Popen(command, cwd=folder, start_new_session=True) as process:
        try:
            wait_until(slurm.jobs)
        finally:
            os.killpg(process.pid, signal.SIGINT)
    wait_until(lambda: not slurm.jobs(), seconds=20)
    assert process.returncode != 0
