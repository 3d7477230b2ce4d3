"""What the watch makes of SLURM's messages, and of workers that end. These need no SLURM."""

from types import SimpleNamespace

import pytest

from kneadflow import InputError, KneadflowError
from kneadflow.scan.clusters.commands import NoAnswer, NoRoom, Refused, submission_error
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
