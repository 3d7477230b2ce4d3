"""Sites as they are: their rules, their bad nodes, their maintenance, their clocks and their firewalls."""

import re
import time
from pathlib import Path

import pytest

from tests.support import snakemake
from tests.workflow.slurm.studies import NONE_SMALL, ONE_SCAN, PROFILE, start, study

pytestmark = pytest.mark.slow

BOTH_SIZES = pytest.mark.parametrize("size", ["", NONE_SMALL], ids=["in a job", "on workers"])
REDUCED = "results/reductions/mine.zarr"


@pytest.mark.parametrize(("memory", "granted"), [("memory: none", "500M"), ("memory_per_cpu: 700M", "700M")])
def test_a_site_that_forbids_mem_gets_other_options(slurm, tmp_path, memory, granted):
    folder = study(tmp_path, "partition: per_cpu", ONE_SCAN)
    assert "--mem is not allowed here" in snakemake(folder, REDUCED, *PROFILE, prefix=slurm.prefix, check=False)
    settings = f"partition: per_cpu\njobs: 1\n{memory}\nsbatch_options: [--nodelist=n2]\n{NONE_SMALL}"
    (folder / "slurm/cluster.yaml").write_text(settings)
    with slurm.recording("%m|%N") as jobs:
        snakemake(folder, REDUCED, *PROFILE, "--default-resources", "runtime=9", prefix=slurm.prefix)
    assert jobs == [f"{granted}|n2"] * 2


@BOTH_SIZES
def test_a_bad_node_is_named_and_excluded(slurm, tmp_path, size):
    settings = f"partition: pair\njobs: 1\nprologue: test $SLURMD_NODENAME != n0 || exit 1\n{size}"
    with slurm.recording("%N") as jobs:
        output = snakemake(study(tmp_path, settings, ONE_SCAN), "scans", *PROFILE, prefix=slurm.prefix)
    assert (jobs, "jobs die on the node n0, so it is excluded" in output) == (["n0", "n0", "n1"], True)


def test_a_reason_that_cannot_lift_counts_from_when_it_was_given(slurm, tmp_path):
    folder = study(tmp_path, "partition: held\npatience: 12s", ONE_SCAN)
    with start(slurm, folder, "scans") as run:
        run.wait_for(slurm.jobs)
        time.sleep(13)
        with slurm.changed("held", "MaxTime=5 State=UP", "State=DOWN MaxTime=INFINITE"):
            changed = time.monotonic()
            assert run.wait() != 0
        assert "will never start" in run.output
    assert time.monotonic() - changed > 12
    assert not slurm.jobs()


@BOTH_SIZES
def test_a_drained_partition_is_waited_for(slurm, tmp_path, size):
    with start(slurm, study(tmp_path, f"partition: pair\njobs: 1\n{size}", ONE_SCAN), "scans") as run:
        with slurm.changed("pair", "State=DRAIN", "State=UP"):
            run.wait_for(lambda: "will be asked again" in run.output)
        assert run.wait() == 0, run.output


def test_dasks_configuration_comes_last_and_holds_for_every_job(slurm, tmp_path):
    folder = study(tmp_path, f"account: mine\njobs: 1\n{NONE_SMALL}", ONE_SCAN)
    dask = ["DASK_JOBQUEUE__SLURM__QUEUE=pair", "DASK_JOBQUEUE__SLURM__ACCOUNT=other"]
    with slurm.recording("%P|%a") as jobs:
        snakemake(folder, REDUCED, *PROFILE, prefix=[*slurm.prefix, *dask])
    assert jobs == ["pair|mine"] * 2


def test_a_worker_connects_with_a_late_clock_through_a_firewall_and_on_another_interface(slurm, tmp_path):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    late = f"export LD_PRELOAD={library} FAKETIME=-120 FAKETIME_DONT_FAKE_MONOTONIC=1"
    settings = f"jobs: 1\nprologue: {late}\nports: 20000-20003\ninterface: node0\ndriver_interface: lo\n{NONE_SMALL}"
    slurm.run("ip", "link", "add", "node0", "type", "bridge")
    try:
        slurm.run("ip", "address", "add", "127.0.1.5/32", "dev", "node0")
        slurm.run("ip", "link", "set", "node0", "up")
        snakemake(folder := study(tmp_path, settings, ONE_SCAN), "scans", *PROFILE, prefix=slurm.prefix)
    finally:
        slurm.run("ip", "link", "delete", "node0")
    (log,) = folder.glob("results/scans/mine/*.jobs/*.log")
    assert re.search(r"Start worker at: +tls://127\.0\.1\.5:2000[0-3]\n", log.read_text())
    assert re.search(r"Registered to: +tls://127\.0\.0\.1:2000[0-3]\n", log.read_text())


@BOTH_SIZES
def test_an_idle_run_leaves_the_file_system_alone(slurm, tmp_path, size):
    """Some rules are ready and wait for the limit of jobs, which is when Snakemake itself is busiest."""
    scan = '{model: lorenz, x: "r=10:60:40", y: "sigma=5:20:%d", chunk: 10}'
    folder = study(
        tmp_path / "study", f"partition: held\njobs: 1\n{size}", f"scans: {{a: {scan % 40}, b: {scan % 41}}}"
    )
    calls = tmp_path / "calls"
    tracing = ["strace", "--follow-forks", "--seccomp-bpf", "--trace=%file", f"--output={calls}"]
    with start(slurm, folder, wrapper=tracing) as run:
        run.wait_for(lambda: "waiting in the queue" in run.output)
        before = calls.stat().st_size
        time.sleep(10)
        lines = calls.read_text()[before:].splitlines()
    asked = [line for line in lines if "getcwd" not in line]  # That call asks no file server, and may take two lines.
    paths = re.findall(r'"([^"]+)"[,)]', "\n".join(asked))
    in_the_study = [path for path in paths if path.startswith((str(folder), "results", ".snakemake"))]
    assert len(in_the_study) <= 10, in_the_study


def test_the_name_of_a_studys_folder_stays_text(slurm, tmp_path):
    folder = study(tmp_path / "it's a=b $HOME <b>", "", ONE_SCAN)
    snakemake(folder, "scans", *PROFILE, "--configfile", "config/config.yaml", prefix=slurm.prefix)
    assert list(folder.glob("results/scans/mine/*.done"))


def test_a_submission_that_goes_wrong_gives_its_cause_or_is_outlasted(slurm, tmp_path):
    folder = study(tmp_path, "", ONE_SCAN)
    output = snakemake(folder, "scans", *PROFILE, "--default-resources", "gres=a-b", prefix=slurm.prefix, check=False)
    assert ("Invalid GRES" in output, "Traceback" in output) == (True, False)
    with slurm.stand_in("sbatch", 'echo "Call 555 or 112 for help"; exec $REAL "$@"'), slurm.recording("%T") as jobs:
        assert "Traceback" not in snakemake(folder, "scans", *PROFILE, prefix=slurm.prefix)
    assert jobs == ["COMPLETED"]


def test_a_driver_in_a_job_has_workers_though_it_inherits_no_variables(slurm, tmp_path):
    folder = study(tmp_path, f"jobs: 2\ndriver: job\nsbatch_options: [--export=NONE]\n{NONE_SMALL}", ONE_SCAN)
    with (folder / "slurm/cluster.yaml").open("a") as settings:
        settings.write(f"\nprologue: export SLURM_CONF={slurm.folder}/slurm.conf")
    snakemake(folder, "scans", *PROFILE, prefix=slurm.prefix)
    assert list(folder.glob("results/scans/mine/*.jobs/*.log"))


@pytest.mark.parametrize("driver", ["local", "job"])
def test_a_profile_that_copies_files_to_scratch_has_workers(slurm, tmp_path, driver):
    folder = study(tmp_path / "study", f"jobs: 2\ndriver: {driver}\n{NONE_SMALL}", ONE_SCAN)
    with (folder / "slurm/config.yaml").open("a") as profile:
        profile.write("default-storage-provider: fs\n")
        profile.write("shared-fs-usage: [persistence, software-deployment, sources, source-cache]\n")
        profile.write(f"local-storage-prefix: {tmp_path}/login\n")
        profile.write(f"remote-job-local-storage-prefix: {tmp_path}/nodes/$SLURM_JOB_ID\n")
    with slurm.recording("%k") as jobs:
        snakemake(folder, *PROFILE, prefix=slurm.prefix)
    assert "workers_mine" in jobs
    assert (folder / "results/figures/mine.png").exists()
    assert "Nothing to be done" in snakemake(folder, *PROFILE, prefix=slurm.prefix)
