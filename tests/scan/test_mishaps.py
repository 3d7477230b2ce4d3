"""Stores and local scans under what real machines and file systems do to them."""

import fcntl
import os
import platform
import shutil
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed.comm import inproc

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.process import lease
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.estimate import estimate
from kneadflow.scan.store.lock import driver_lock
from kneadflow.scan.store.store import Store
from kneadflow.workflow.stages.links import link_to
from tests.support import SMALL_SCAN, Driver, contents, run_command, wait_until

# Its usual chunks take about ten times too long, so that no machine is fast enough to leave them whole.
COSTLY = {"model": "lorenz", "x": "r=25:125:2000", "y": "sigma=5:50:2000", "lyapunov": {"time": 100_000}}


@pytest.mark.slow
@pytest.mark.long
def test_a_local_scan_goes_on_after_it_was_suspended(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL", "1s")  # in place of Dask's five minutes
    with Driver(tmp_path / "s.zarr", "lorenz", "--x", "r=20:60:40", "--y", "sigma=5:20:40", hold_at=2) as driver:
        driver.wait_for_chunks(2)
        driver.process.send_signal(signal.SIGSTOP)
        time.sleep(8)
        driver.process.send_signal(signal.SIGCONT)
        time.sleep(2)
        driver.release()
        driver.finish()


@pytest.mark.filterwarnings("ignore:.*read as pending")
@pytest.mark.parametrize("is_empty", [True, False])
def test_damage_with_an_old_date_is_repaired_once_anyone_has_seen_it(store, is_empty):
    path = store / "words/c.0.0.0"
    path.write_bytes(bytes(0 if is_empty else path.stat().st_size))
    os.utime(path, (1, 1))
    assert Store(store).audit(trust_dates=True).complete != is_empty
    kf.open_scan(store).load()
    assert Store(store).audit(trust_dates=True).unfinished == [(0, 0)]


def test_a_chunk_is_on_the_disk_before_its_receipt(store, monkeypatch):
    opened = Store(store)
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(Path(f"/proc/self/fd/{descriptor}").readlink()))
    opened.chunks.write((0, 0), opened.method.compute(opened.parameters((0, 0))))
    folders = [os.path.relpath(path, store).partition("/")[0] for path in flushed]
    assert folders == [name for name in ("words", "count", "status", "receipts") for _ in ("file", "folder")]


def test_two_writers_of_a_chunk_do_no_harm_even_to_a_reader(store):
    whole = contents(store)
    opened = Store(store)
    arrays = opened.method.compute(opened.parameters((1, 2)))

    def write_and_check(_):
        Store(store).chunks.write((1, 2), arrays)
        return opened.chunks.is_finished((1, 2))

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(write_and_check, range(60)))
    assert contents(store) == whole


def left_by_another_host(store, monkeypatch):
    """Run a driver on another host, which keeps ours out, and leave its last sign as if it had died."""
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(socket, "gethostname", lambda: "far")
        first = driver_lock(store)
    with first:
        with pytest.raises(kf.KneadflowError, match="on far is already running"), driver_lock(store):
            pass
        last_sign = first.path.read_bytes()
    first.path.write_bytes(last_sign)
    return last_sign


def test_a_driver_on_another_host_counts_for_as_long_as_it_gives_signs(store, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)  # as with Lustre's localflock
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.3)
    last_sign = left_by_another_host(store, monkeypatch)
    with driver_lock(store) as second:
        second.path.write_bytes(last_sign)  # it was only suspended
        wait_until(second._lost.is_set)
        with pytest.raises(kf.KneadflowError, match="took over"):
            second.check()


def test_a_lock_that_a_file_server_keeps_for_a_dead_host_is_left_behind(store, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT_SECONDS", 0.1)
    left_by_another_host(store, monkeypatch)
    with driver_lock(store).path.open() as kept:
        fcntl.flock(kept, fcntl.LOCK_EX)
        for _ in range(2):
            with driver_lock(store) as second:
                assert lease.owner_in(second.path)["host"] == socket.gethostname()


def test_chunks_fit_a_workers_life_many_times_over(tmp_path):
    definition = ScanDefinition.checked(COSTLY)
    slurm = SlurmSettings(walltime="1h")
    found = estimate(definition, tmp_path / "s.zarr", slurm)
    assert (len(found.partition) > len(definition.partition), found.warnings) == (True, [])
    assert found.chunk_seconds < slurm.lifetime_seconds / 20
    assert len(Store.prepare(tmp_path / "s.zarr", definition, slurm).partition) == len(found.partition)


def test_what_cannot_fit_is_warned_of_and_gets_no_job(tmp_path, capsys, monkeypatch):
    (tmp_path / "cluster.yaml").write_text("walltime: 10m\ncores: 64\nmemory: 1G")
    monkeypatch.chdir(tmp_path)
    line = "scan lorenz --x r=25:125:2000 --y sigma=5:50:2000 --lyapunov --time 1e5 --chunk 500 --slurm cluster.yaml"
    assert main([*line.split(), "--out", "s.zarr", "--dry-run"]) == 0
    output = capsys.readouterr().out
    assert all(text in output for text in ("of memory on 64 cores", "raise walltime", "raise memory"))
    assert main([*line.split(), "--out", "s.zarr"]) == 2
    assert "raise walltime" in capsys.readouterr().err


@pytest.mark.skipif(platform.machine() != "x86_64", reason="other processors all have it")
def test_a_cpu_with_no_fused_multiply_add_is_named():
    variables = os.environ | {"NUMBA_CPU_NAME": "nehalem", "NUMBA_CPU_FEATURES": "+sse4.2"}
    output = run_command([sys.executable, "-m", "kneadflow", "point", "lorenz", "--length", "4"], env=variables)
    assert ("no fused multiply-add" in output, "word       +---" in output) == (True, True)


def test_a_complete_store_that_is_read_only_is_just_opened(store, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    (store / "receipts/lock").unlink()
    whole = contents(store)
    assert kf.run_scan("lorenz", out=store, **SMALL_SCAN).symbols.all()
    assert contents(store) == whole
    (store / "receipts/0.0.json").unlink()
    with pytest.raises(kf.KneadflowError, match="read-only"):
        kf.run_scan("lorenz", out=store, **SMALL_SCAN)


@pytest.mark.parametrize("kind", ["copy", "only copy", "text", "other"])
def test_a_link_that_an_archive_has_spoilt_is_made_again_and_nothing_is_lost(store, tmp_path, kind):
    link = tmp_path / "scans/mine.zarr"
    old = tmp_path / f"scans/mine/{Store(store).definition.fingerprint}.zarr"
    new = old.with_name("new.zarr")
    new.mkdir(parents=True)
    if kind != "only copy":
        shutil.copytree(store, old)
    if kind == "text":
        link.write_text(f"mine/{old.name}")
    else:
        shutil.copytree(store, link)
    if kind == "other":
        (link / "notes.txt").write_text("mine")
    link_to(new)
    assert (link / "notes.txt").exists() if kind == "other" else link.resolve() == new
    assert contents(old) == contents(store)


def test_the_one_private_name_of_dask_that_we_use_is_there():
    assert hasattr(inproc.global_manager, "_ip")
