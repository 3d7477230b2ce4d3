"""One scan on a cluster as it really is. A stand-in replaces a command only where SLURM here cannot show the fault."""

import signal

import pytest

from tests.support import Driver, chunk_dates

pytestmark = pytest.mark.slow

SCAN = ["lorenz", "--x", "r=25:125:80", "--y", "sigma=5:50:80", "--chunk", "20"]
TIMED_OUT = "echo 'sbatch: error: Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1"
FULL = (
    "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; "
    "echo 'sbatch: error: Batch job submission failed: Job violates accounting/QOS policy' >&2; exit 1"
)


@pytest.fixture
def drive(slurm, tmp_path):
    def start(settings="", *variables, prefix=slurm.prefix, **options):
        (tmp_path / "cluster.yaml").write_text(f"cores: 1\nmemory: 1G\njobs: 2\n{settings}")
        arguments = (*SCAN, "--slurm", "cluster.yaml")
        return Driver(tmp_path / "scan.zarr", *arguments, prefix=[*prefix, *variables], cwd=tmp_path, **options)

    return start


def test_a_stopped_controller_and_preemption_are_outlasted(slurm, drive):
    with slurm.watching() as counts, drive(prefix=slurm.impatient, hold_at=4) as driver:
        driver.wait_for_chunks(4)
        with slurm.outage():
            driver.wait_for(lambda: "does not answer, and will be asked again" in driver.output)
        assert driver.output.count("submitted") == 2
        slurm.preempt_all()
        assert len(slurm.jobs("--states=preempted")) >= 2
        driver.wait_for(lambda: driver.output.count("submitted") > 2)
        driver.release()
        driver.finish()
    assert (max(counts), slurm.jobs()) == (2, [])


def test_a_controller_that_stays_away_ends_the_scan_with_the_cause(slurm, drive):
    with drive("partition: held\npatience: 4s", prefix=slurm.impatient) as driver:
        driver.wait_for(lambda: "2 waiting in the queue" in driver.output)
        with slurm.outage():
            output = driver.finish(status=1)
    assert "SLURM has not answered for 4s" in output
    assert "scancel --name=kneadflow-" in output
    with drive() as driver:
        driver.finish()
    assert not slurm.jobs()


def test_a_job_that_can_never_start_ends_the_scan(slurm, drive):
    with drive("partition: brief\npatience: 10s") as driver:
        assert "(PartitionTimeLimit)" in driver.finish(status=1).splitlines()[-1]
    assert not slurm.jobs()


def test_a_job_that_is_not_listed_has_not_ended(slurm, drive):
    filters = ["SQUEUE_PARTITION=held", "SQUEUE_STATES=failed", "SQUEUE_USERS=nobody", "SCANCEL_PARTITION=held"]
    with slurm.watching() as counts, drive("partition: hidden", *filters, hold_at=4) as driver:
        driver.wait_for_chunks(4)
        with slurm.stand_in("squeue", "echo >> $NOTES/calls") as notes:
            driver.wait_for(lambda: (notes / "calls").exists() and len((notes / "calls").read_text()) > 1)
            driver.release()
            assert driver.finish().count("submitted") == 2
    assert (max(counts), slurm.jobs()) == (2, [])


def test_every_command_goes_to_the_cluster_that_sbatch_would(slurm, drive):
    """Several clusters need an accounting database."""
    elsewhere = '[ "$1" = --clusters=far ] || { echo wrong cluster >&2; exit 1; }; shift; exec $REAL "$@"'
    with (
        slurm.stand_in("sbatch", elsewhere.replace('exec $REAL "$@"', 'echo "$($REAL "$@");far"')),
        slurm.stand_in("squeue", f"echo 'CLUSTER: far'; {elsewhere}"),
        slurm.stand_in("scancel", elsewhere),
        drive("", "SBATCH_CLUSTERS=far") as driver,
    ):
        assert "wrong cluster" not in driver.finish()
    assert not slurm.jobs()


def test_the_settings_win_over_the_environment(slurm, drive):
    site = ["SBATCH_ACCOUNT=other", "SBATCH_PARTITION=debug", "SBATCH_TIMELIMIT=5", "SBATCH_JOB_NAME=x"]
    site += ["SBATCH_MEM_PER_CPU=9", "SBATCH_ARRAY_INX=1-9", "SBATCH_WAIT=1", "SLURM_CONF_SERVER=localhost"]
    noting = 'echo "$SLURM_CONF_SERVER" > $NOTES/server; exec $REAL "$@"'
    with slurm.stand_in("sbatch", noting) as notes, drive("partition: held\naccount: mine", *site) as driver:
        driver.wait_for(lambda: "2 waiting in the queue" in driver.output)
        assert slurm.jobs("--format=%a|%P|%l|%m|%K") == ["mine|held|1:00:00|1G|N/A"] * 2
        assert (notes / "server").read_text() == "localhost\n"
        driver.process.send_signal(signal.SIGINT)
        driver.finish(status=130)
    assert not slurm.jobs()


def test_a_submission_that_times_out_or_finds_no_room_is_tried_again(slurm, drive):
    """The first has its effect all the same, and must be counted."""
    script = f"""echo >> $NOTES/calls
        case $(wc -l < $NOTES/calls) in 1) $REAL "$@" > /dev/null; {TIMED_OUT};; 2) {FULL};; 3) {TIMED_OUT};; esac
        exec $REAL "$@"
    """
    with slurm.watching() as counts, slurm.stand_in("sbatch", script), drive(hold_at=4) as driver:
        driver.wait_for(lambda: "2 workers connected" in driver.output)
        driver.release()
        assert driver.finish().count("submitted") == 1
    assert (max(counts), len(chunk_dates(driver.store)), slurm.jobs()) == (2, 16, [])


def test_a_limit_that_never_lifts_ends_the_scan_with_the_cause(slurm, drive):
    with slurm.stand_in("sbatch", FULL), drive("patience: 5s") as driver:
        assert "has taken no job for 5s" in driver.finish(status=1)
