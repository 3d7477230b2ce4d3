"""Every mishap ends in the store of an undisturbed run, byte for byte, with no finished chunk made twice."""

import random
import signal
import subprocess
import time

import pytest

from tests.support import PATIENCE, Driver, chunk_dates, contents

pytestmark = pytest.mark.slow

CHUNKS = 64
SCAN = ["lorenz", "--x", "r=25:125:400", "--y", "sigma=5:50:400", "--chunk", "50"]


@pytest.fixture(scope="module")
def undisturbed_run(running_slurm, tmp_path_factory):
    """The store of a local scan, and the seconds that this machine needs for it."""
    started = time.monotonic()
    with Driver(tmp_path_factory.mktemp("undisturbed") / "scan.zarr", *SCAN, "--workers", 1) as driver:
        driver.finish()
    return contents(driver.store), time.monotonic() - started


@pytest.fixture
def undisturbed(undisturbed_run):
    return undisturbed_run[0]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "a $(folder) 100%" / "scan.zarr"  # which must stay text in a job script


@pytest.fixture
def drive(slurm, store, tmp_path):
    def start(settings="", store=store, **options):
        (tmp_path / "cluster.yaml").write_text(f"cores: 1\nmemory: 1G\njobs: 2\n{settings}")
        return Driver(store, *SCAN, "--slurm", tmp_path / "cluster.yaml", prefix=slurm.prefix, cwd=tmp_path, **options)

    return start


@pytest.mark.usual
def test_kill_9_of_the_driver_at_seeded_moments_in_a_row(slurm, drive, store, undisturbed):
    moments = random.Random(1)
    kept = {}
    for chunks in (0, moments.randint(1, 15), moments.randint(25, 40)):
        with drive(hold_at=chunks + 10) as driver:
            driver.wait_for(lambda: "submitted" in driver.output)
            driver.wait_for_chunks(chunks)
            time.sleep(moments.uniform(0, 0.2))
            driver.process.kill()
        kept = chunk_dates(store) | kept
    assert 0 < len(kept) < CHUNKS
    with drive() as driver:
        driver.finish()
    assert contents(store) == undisturbed
    assert kept.items() <= chunk_dates(store).items()
    assert not slurm.live_jobs()


def test_scancel_of_all_workers_and_then_a_truncated_chunk(slurm, drive, store, undisturbed):
    with drive(hold_at=15) as driver:
        driver.wait_for_chunks(5)
        kept = chunk_dates(store)
        slurm.run("scancel", "--user=root")
        driver.wait_for(lambda: driver.output.count("submitted") > 2)
        driver.release()
        driver.finish()
    assert contents(store) == undisturbed
    assert kept.items() <= chunk_dates(store).items()

    kept = chunk_dates(store)
    del kept["3.4"]
    (store / "words/c.3.4.0").write_bytes(undisturbed["words/c.3.4.0"][:100])
    with drive() as driver:
        assert "words/c.3.4.0 is damaged" in driver.finish()
    assert contents(store) == undisturbed
    assert kept.items() <= chunk_dates(store).items()


def test_workers_that_retire_are_replaced(drive, store, undisturbed_run):
    """A worker lives long enough to do the whole scan on this machine, but the scan is held until one has retired."""
    undisturbed, seconds = undisturbed_run
    with drive(f"lifetime: {max(seconds, 30):.0f}s", hold_at=10) as driver:
        driver.wait_for_chunks(10)
        kept = chunk_dates(store)
        driver.wait_for(lambda: driver.output.count("submitted") > 2)
        driver.release()
        driver.finish()
    assert any("worker-lifetime-reached" in log.read_text() for log in store.parent.glob("scan.jobs/*.log"))
    assert contents(store) == undisturbed
    assert kept.items() <= chunk_dates(store).items()


def test_a_full_disk(drive, tmp_path, undisturbed):
    disk = tmp_path / "disk"
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=600k", "tmpfs", disk], check=True, timeout=PATIENCE)
    try:
        with drive(store=disk / "scan.zarr") as driver:
            assert "No space left on device" in driver.finish(status=1)
        kept = chunk_dates(driver.store)
        assert 0 < len(kept) < CHUNKS
        subprocess.run(["mount", "-o", "remount,size=50m", disk], check=True, timeout=PATIENCE)
        with drive(store=driver.store) as driver:
            driver.finish()
        assert contents(driver.store) == undisturbed
        assert kept.items() <= chunk_dates(driver.store).items()
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True, timeout=PATIENCE)


def test_workers_that_die_at_start_up_stop_the_run_with_their_error(slurm, drive):
    with drive("prologue: ['echo no such module >&2', 'exit 3']") as driver:
        assert "no such module" in driver.finish(status=1)
    assert not slurm.live_jobs()


def test_waiting_in_the_queue_is_reported_and_ctrl_c_leaves_no_job(slurm, drive, store):
    with drive("partition: held") as driver:
        driver.wait_for(lambda: "2 waiting in the queue (PartitionDown)" in driver.output)
        with drive() as second:
            assert "already running" in second.finish(status=1)
        assert len(slurm.jobs()) == 2
        driver.process.send_signal(signal.SIGINT)
        driver.finish(status=130)
    assert not slurm.jobs()
    assert not list(store.parent.rglob("*.pem"))


@pytest.mark.usual
def test_only_tls_is_spoken_and_only_the_user_can_read_the_keys(slurm, drive, store):
    with drive("interface: lo", hold_at=1) as driver:
        driver.wait_for_chunks(1)
        keys = store.with_suffix(".jobs") / "tls"
        assert [path.stat().st_mode & 0o077 for path in (keys, *keys.iterdir())] == [0] * 2
        listening = [line.split() for line in slurm.run("ss", "-Hltnp").splitlines() if "python" in line]
        assert len(listening) >= 4
        assert all(row[3].startswith("127.0.0.1:") for row in listening)
        logs = "".join(log.read_text() for log in keys.parent.glob("*.log"))
        assert "Start worker at" in logs
        assert "tls://127.0.0.1" in logs
        assert "tcp://" not in logs
