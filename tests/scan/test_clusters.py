"""What the watch makes of SLURM's messages, and of workers that end. These need no SLURM."""

from types import SimpleNamespace

import pytest

from kneadflow import InputError, KneadflowError
from kneadflow.scan.clusters.commands import NoAnswer, NoRoom, Refused, Slurm, submission_error
from kneadflow.scan.clusters.failures import BadNodes
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.clusters.slurm import SlurmPool
from kneadflow.scan.clusters.watch import JobWatch, SlurmJob


@pytest.mark.parametrize(
    ("message", "kind"),
    [
        ("Required partition not available (inactive or drain)", NoRoom),
        ("Rate limit exceeded, please retry momentarily", NoRoom),
        ("MaxJobCount limit reached", NoRoom),
        ("System submissions disabled", NoRoom),
        ("Message receive failure", NoAnswer),
        ("QOSMaxCpuPerJobLimit, job violates accounting/QOS policy (job submit limit)", Refused),
        ("Invalid account or account/partition combination specified", Refused),
    ],
)
def test_a_message_of_sbatch_tells_whether_to_wait(message, kind):
    assert type(submission_error(f"sbatch: error: Batch job submission failed: {message}")) is kind


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"memory": "2G", "memory_per_cpu": "1G"}, "exclude each other"),
        ({"sbatch_options": ["--mem=3G"]}, "set `memory` instead"),
        ({"sbatch_options": ["--wrap=id"]}, "cannot be changed"),
        ({"sbatch_options": ["-C avx2"]}, "not one long option"),
        ({"ports": "9000-80"}, "not a range of ports"),
    ],
)
def test_a_wrong_cluster_setting_names_its_cure(keys, message):
    with pytest.raises(InputError, match=message):
        SlurmSettings.checked(keys)


def test_excluding_a_bad_node_keeps_the_users_own_exclusions(tmp_path):
    nodes = BadNodes()
    for _ in range(2):
        nodes.note_death(SlurmJob("1", "FAILED", nodes="n7"), tmp_path / "1.log")
    assert nodes.options(["--exclude=a[1-3]", "-x", "b", "--exclusive"]) == ["--exclude=a[1-3],b,n7"]


@pytest.mark.parametrize("one_is_in_a_long_chunk", [True, False])
def test_lost_workers_stop_a_scan_only_if_none_is_still_at_work(tmp_path, one_is_in_a_long_chunk):
    pool = SlurmPool(SimpleNamespace(cluster=None), JobWatch(SlurmSettings(jobs=2), "name"), BadNodes(), tmp_path)
    pool._connected = {SlurmJob("0", "RUNNING")} if one_is_in_a_long_chunk else set()

    def lose_workers():
        for number in range(20):
            job = SlurmJob(str(number + 1), "OUT_OF_MEMORY")
            pool._ever_connected.add(job)
            pool._note_end(job)

    if one_is_in_a_long_chunk:
        lose_workers()
        assert pool._losses == 20
    else:
        with pytest.raises(KneadflowError, match="6 workers ended with no chunk finished"):
            lose_workers()


def watching(monkeypatch, answers, **options):
    """A watch on job 7, which has asked twice. `answers` has the output or the error of each command."""

    def run(slurm, program, *arguments):
        answer = answers["squeue --sibling" if "--sibling" in arguments else program]
        if isinstance(answer, Exception):
            raise answer
        return answer

    monkeypatch.setattr(Slurm, "run", run)
    watch = JobWatch(SlurmSettings(), "ours", **options)
    job = watch.submit(lambda: "7")
    watch._poll()
    job.since -= 1000
    watch._poll()
    return watch, job


@pytest.mark.parametrize(
    ("reason", "partition", "stops"),
    [
        ("PartitionTimeLimit", "a", True),
        ("PartitionTimeLimit", "a,b", False),
        ("QOSMaxCpuPerNode", "a", True),
        ("AssocMaxWallDurationPerJobLimit", "a", True),
        ("MaxMemPerLimit", "a", True),
        ("QOSMinGRES", "a", True),
        ("Job's QOS not permitted to use this partition (a allows long not normal)", "a", True),
        ("InvalidAccount", "a", False),
        ("InvalidQOS", "a", False),
        ("PartitionNodeLimit", "a", False),
        ("QOSMaxNodePerUserLimit", "a", False),
        ("AssocMaxJobsLimit", "a", False),
        ("ReqNodeNotAvail, Reserved for maintenance", "a", False),
    ],
)
def test_only_a_reason_that_cannot_pass_stops_a_run(monkeypatch, reason, partition, stops):
    watch, job = watching(monkeypatch, {"squeue": f"7|PENDING|{reason}||{partition}|ours"})
    assert bool(watch.why_hopeless(job)) == stops


@pytest.mark.parametrize(("there", "is_alive"), [("RUNNING", True), ("REVOKED", True), ("COMPLETED", False)])
def test_a_job_of_a_federation_has_the_state_that_its_own_cluster_gives(monkeypatch, there, is_alive):
    here = "7|REVOKED|None||a|ours\n"
    watch, job = watching(monkeypatch, {"squeue": here, "squeue --sibling": f"7|{there}|None|n1|a|ours\n{here}"})
    assert (job.state, job in watch.jobs) == (there, is_alive)


@pytest.mark.parametrize(("recorded", "state"), [("RUNNING", "FORGOTTEN"), ("CANCELLED by 0", "CANCELLED")])
def test_a_job_that_only_the_accounts_know_has_ended(monkeypatch, recorded, state):
    answers = {"squeue": "", "scontrol": NoAnswer("Invalid job id specified"), "sacct": recorded}
    watch, job = watching(monkeypatch, answers, accounting=True)
    assert (job.state, watch.jobs) == (state, [])
