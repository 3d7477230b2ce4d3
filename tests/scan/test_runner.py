import signal

import psutil
import pytest
from distributed import LocalCluster

import kneadflow as kf
from kneadflow.scan import runner
from kneadflow.scan.clusters.pools import LOOPBACK, PRIVATE_ADDRESS
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.estimate import estimate
from tests.support import SMALL_SCAN, Driver, chunk_dates, contents

SCAN = ["lorenz", "--x", "r=10:125:320", "--y", "sigma=5:50:320", "--chunk", "40"]
TWO_THREADS = ["--workers", 2]  # so that few of the 64 chunks are in flight, however many cores there are


@pytest.mark.slow
def test_a_local_scan_survives_a_failed_write_ctrl_c_and_kill_9(tmp_path):
    store = tmp_path / "scan.zarr"
    with Driver(store, *SCAN, "--workers", 1, file_size_limit=8000) as driver:
        assert "cannot write chunk" in driver.finish(status=1)
    with Driver(store, *SCAN, *TWO_THREADS, hold_at=20) as driver:
        driver.wait_for_chunks(12)
        sockets = psutil.Process(driver.process.pid).net_connections()
        assert {socket.laddr.ip for socket in sockets} <= {LOOPBACK}
        driver.process.send_signal(signal.SIGINT)
        driver.release()
        driver.finish(status=130)
    with Driver(store, *SCAN, *TWO_THREADS, hold_at=50) as driver:
        driver.wait_for_chunks(40)
    kept = chunk_dates(store)
    assert (kf.open_scan(store).status == kf.Status.PENDING).any()

    for path in (store, tmp_path / "undisturbed.zarr"):
        with Driver(path, *SCAN) as driver:
            driver.finish()
    assert contents(store) == contents(tmp_path / "undisturbed.zarr")
    assert kept.items() <= chunk_dates(store).items()


def test_an_existing_scheduler_gets_a_bounded_number_of_tasks(store, tmp_path, monkeypatch):
    addresses = {"dashboard_address": PRIVATE_ADDRESS, "worker_dashboard_address": PRIVATE_ADDRESS}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, host=LOOPBACK, protocol="tcp", **addresses
    ) as cluster:
        held = []
        monkeypatch.setattr(runner.Progress, "advance", lambda *_: held.append(len(cluster.scheduler.tasks)))
        scan = kf.run_scan(
            "lorenz", out=tmp_path / "s.zarr", scheduler=cluster.scheduler_address, **SMALL_SCAN | {"chunk": 2}
        )
        assert cluster.scheduler.status.name == "running"
    assert scan.symbols.equals(kf.open_scan(store).symbols)
    assert len(held) == 77
    assert 0 < max(held) < 10


def test_a_dry_run_counts_the_files_and_only_the_work_that_is_left(store):
    definition = ScanDefinition.checked({"model": "lorenz", **SMALL_SCAN})
    files = len(contents(store))
    (store / "receipts/0.0.json").unlink()
    cost = estimate(definition, store)
    assert (cost.points, cost.points_left, cost.files) == (21 * 13, 64, files)


def test_ten_billion_points_fit_a_file_quota_and_a_dry_run_writes_nothing(tmp_path):
    definition = ScanDefinition.checked({"model": "lorenz", "x": "r=10:130:1e5", "y": "sigma=1:65:1e5"})
    cost = estimate(definition, tmp_path / "huge.zarr")
    assert cost.points == 10**10
    assert cost.files < 100_000
    assert 10**9 < cost.size < 10**11
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("text", "minutes"), [("90s", 2), ("30m", 30), ("1.5h", 90), ("1-02:00:00", 1560)])
def test_workers_retire_before_their_walltime(text, minutes):
    settings = SlurmSettings.checked({"walltime": text})
    assert settings.minutes == minutes
    assert 30 * minutes < settings.lifetime_seconds < 60 * minutes


@pytest.mark.parametrize(
    "settings",
    [{"walltime": "30"}, {"memory": "4"}, {"partition": "a\nrm x"}, {"account": "$(id)"}, {"lifetime": "2h"}],
)
def test_unclear_or_unsafe_cluster_settings_are_refused(settings):
    with pytest.raises(kf.InputError, match=next(iter(settings))):
        SlurmSettings.checked(settings)
