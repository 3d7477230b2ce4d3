"""Snakemake's flags and profiles reach the jobs of our rules, of the user's own, and of the workers."""

import shutil
import signal

import pytest

from tests.support import snakemake, wait_until
from tests.workflow.slurm.studies import NONE_SMALL, ONE_SCAN, PROFILE, kill_everything, start, study

pytestmark = pytest.mark.slow

BOTH_SIZES = pytest.mark.parametrize("size", ["", NONE_SMALL], ids=["in a job", "on workers"])
OWN_RULE = """
rule own:
    output: "own.txt"
    params: text=config.get("mykey", "")
    shell: "echo {params.text:q} >> {output}; touch started; while [ ! -e go ]; do sleep 0.2; done"
"""


@BOTH_SIZES
@pytest.mark.sampled(1)
def test_flags_win_over_cluster_yaml(slurm, tmp_path, size):
    folder = study(tmp_path, f"partition: held\naccount: mine\n{size}", ONE_SCAN)
    flags = ["--default-resources", "slurm_partition=pair", "slurm_account=grant", "runtime=7", "--jobs", "1"]
    flags += ["--set-resources", "evaluate:mem_mb=9000", "--set-threads", "evaluate=3"]
    flags += ["--slurm-exclude-failed-nodes", "n0", "--slurm-qos", "fast", "--slurm-jobname-prefix", "kneadflow_tag"]
    noting = 'echo "$@" >> $NOTES/calls; exec $REAL "$@"'
    with (
        slurm.watching() as counts,
        slurm.recording("%P|%a|%l|%m|%c|%N") as jobs,
        slurm.stand_in("sbatch", noting) as notes,
    ):
        snakemake(folder, "results/reductions/mine.zarr", *PROFILE, *flags, prefix=slurm.prefix)
        calls = (notes / "calls").read_text().splitlines()
    assert jobs == ["pair|grant|7:00|9000M|3|n1", "pair|grant|7:00|2G|1|n1"]
    assert all("--qos=fast" in call for call in calls)  # A cluster with no accounting does not keep it.
    assert all("--job-name kneadflow_tag_" in call or "--job-name=kneadflow_tag_" in call for call in calls)
    assert max(counts) == 1


def test_the_profile_in_use_has_the_settings_whatever_the_working_folder(slurm, tmp_path):
    folder = study(tmp_path / "study", "account: usual", ONE_SCAN)
    (shutil.copytree(folder / "slurm", folder / "slurm-big") / "cluster.yaml").write_text("account: big\nmemory: 3G")
    with slurm.recording("%a|%m") as jobs:
        snakemake(folder, "scans", "--profile", "slurm-big", "-d", tmp_path / "scratch", prefix=slurm.prefix)
    assert jobs == ["big|3G"]
    assert list(tmp_path.glob("scratch/results/scans/mine/*.done"))


def test_a_sites_profile_wins_and_leaves_the_rest_to_the_study(slurm, tmp_path):
    folder = study(tmp_path / "study", f"account: mine\npartition: held\n{NONE_SMALL}", ONE_SCAN)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text(
        "executor: slurm\njobs: 1\ndefault-resources: {slurm_partition: per_cpu, mem_mb_per_cpu: 1500}"
    )
    with slurm.recording("%P|%a|%m") as jobs:
        snakemake(folder, "scans", "--profile", tmp_path / "site", prefix=slurm.prefix)
    assert jobs == ["per_cpu|mine|1500M"]


@pytest.mark.parametrize(
    ("settings", "flags", "cause"),
    [
        ("", ["--slurm-array-jobs", "all"], "--slurm-array-jobs: arrays cannot be watched"),
        ("", ["--slurm-status-attempts", "9"], "set `patience`"),
        ("", ["--immediate-submit", "--notemp"], "--immediate-submit: Snakemake must stay"),
        ("", ["--set-resources", "reduce:clusters=far"], "the rules go to several clusters"),
        ("driver: job", ["--jobs", "1"], "leaves no job for a worker"),
        (f"lifetime: 50m\n{NONE_SMALL}", ["--default-resources", "runtime=9"], "lifetime must be shorter"),
    ],
)
def test_what_cannot_be_honoured_is_refused(slurm, tmp_path, settings, flags, cause):
    with slurm.recording("%j") as jobs:
        output = snakemake(study(tmp_path, settings, ONE_SCAN), *PROFILE, *flags, prefix=slurm.prefix, check=False)
    assert (cause in output, "Traceback" in output, jobs) == (True, False, []), output


def test_a_rule_of_ones_own_has_our_settings_and_never_runs_twice_at_once(slurm, tmp_path):
    folder = study(tmp_path, "account: mine\nwalltime: 9m\nprologue: touch ran-$SLURM_JOB_ID", ONE_SCAN, OWN_RULE)
    text = "it's $(touch owned)"
    arguments = ("own", "--config", f"mykey={text}")
    with slurm.watching() as counts, slurm.recording("%a|%m|%l|%T") as jobs:
        with start(slurm, folder, *arguments) as run:
            run.wait_for((folder / "started").exists)
            kill_everything(run)
        (folder / "started").unlink()
        with start(slurm, folder, *arguments) as run:
            run.wait_for((folder / "started").exists)
            (folder / "started").unlink()
            slurm.preempt_all()
            run.wait_for((folder / "started").exists)
            (folder / "go").touch()
            assert run.wait() == 0, run.output
    assert [job for job in jobs if job.startswith("mine")] == [
        f"mine|2G|9:00|{state}" for state in ("CANCELLED", "PREEMPTED", "COMPLETED")
    ]
    assert ((folder / "own.txt").read_text(), (folder / "owned").exists()) == (f"{text}\n", False)
    assert (max(counts), len(list(folder.glob("ran-*")))) == (1, 3)


def test_a_rule_that_fails_is_retried_and_its_node_is_not_blamed(slurm, tmp_path):
    rule = '\nrule own:\n    output: "own.txt"\n    shell: "echo the cause >&2; false"\n'
    with slurm.recording("%T") as jobs:
        output = snakemake(study(tmp_path, "", ONE_SCAN, rule), "own", *PROFILE, prefix=slurm.prefix, check=False)
    assert (jobs, "the cause" in output, "is excluded" in output) == (["FAILED"] * 3, True, False)


def test_a_job_that_slurm_has_forgotten_is_known_by_its_own_record(slurm, tmp_path):
    folder = study(tmp_path, "", ONE_SCAN)
    forgetting = '[ -n "$(squeue.real -h)" ] && exec $REAL "$@"'.replace("squeue.real", shutil.which("squeue"))
    with (
        slurm.stand_in("squeue", f"{forgetting}; exit 0"),
        slurm.stand_in("scontrol", "echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1"),
    ):
        output = snakemake(folder, "scans", *PROFILE, prefix=slurm.prefix)
    assert output.count("has been submitted") == 1


def test_a_submission_of_a_rule_that_times_out_is_not_made_twice(slurm, tmp_path):
    timed_out = '$REAL "$@" > /dev/null; echo "sbatch: error: Socket timed out on send/recv operation" >&2; exit 1'
    with slurm.recording("%T") as jobs, slurm.stand_in("sbatch", timed_out):
        snakemake(study(tmp_path, "", ONE_SCAN), "scans", *PROFILE, prefix=slurm.prefix)
    assert jobs == ["COMPLETED"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, None], ids=["kill", "kill -INT", "Ctrl-C"])
def test_a_run_under_nohup_stops_quietly(slurm, tmp_path, number):
    endless = 'scans: {mine: {model: lorenz, x: "r=25:125:5000", y: "sigma=5:50:5000", chunk: 100}}'
    folder = study(tmp_path, f"jobs: 2\n{NONE_SMALL}", endless)
    in_the_background = ["sh", "-c", 'trap "" INT HUP; exec "$@"', "sh"] if number else []
    with start(slurm, folder, wrapper=in_the_background) as run:
        run.wait_for(lambda: any(folder.glob("results/scans/mine/*.zarr/receipts/[0-9]*.json")))
        run.process.send_signal(number) if number else run.signal_group(signal.SIGINT)
        assert run.wait() != 0
        assert ("Traceback" in run.output, "Exception" in run.output) == (False, False), run.output[-3000:]
    wait_until(lambda: not slurm.jobs())
    assert not list(folder.glob("results/scans/mine/*.done"))
