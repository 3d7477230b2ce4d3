"""Stages that run in forks of a server behave as they do on their own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from kneadflow.workflow.stages import fork_server
from tests.support import PATIENCE, wait_until

JOB = [sys.executable, "-m", "kneadflow.workflow"]


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("KNEADFLOW_STAGE_SERVER", "")
    fork_server.start_server()
    process = fork_server._servers.pop()
    yield process
    process.stdin.close()
    process.wait(PATIENCE)


def stuck_job(folder, **options):
    """It waits for a diagram that nobody writes."""
    os.mkfifo(folder / "lorenz.json")
    command = [*JOB, "values", "--diagrams", "lorenz.json", "--out", "values.csv"]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options)


def forks(server):
    return psutil.Process(server.pid).children()


def assert_fails_plainly(folder):
    done = subprocess.run([*JOB, "centres", "--store", "no.zarr", "--out", "x"], cwd=folder, capture_output=True)
    assert (done.returncode, b"no.zarr: there is no such store" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_job_and_its_fork_end_together_and_the_server_leaves_nothing(server, tmp_path_factory):
    assert_fails_plainly(tmp_path_factory.mktemp("job"))
    wait_until(lambda: not forks(server))
    for victim in ("job", "fork"):
        job = stuck_job(folder := tmp_path_factory.mktemp("job"))
        with (folder / "lorenz.json").open("w"):  # opens once the stage reads it
            (fork,) = forks(server)
            (job if victim == "job" else fork).send_signal(signal.SIGKILL)
            message = job.communicate(timeout=PATIENCE)[1]
            wait_until(lambda: not forks(server))
    assert (job.returncode, "the stage was killed" in message) == (128 + signal.SIGKILL, True)
    address = Path(os.environ["KNEADFLOW_STAGE_SERVER"].partition(" ")[2])
    server.stdin.close()
    server.wait(PATIENCE)
    assert not address.parent.exists()
    assert_fails_plainly(folder)


@pytest.mark.slow
def test_a_job_of_another_session_does_its_own_work(server, tmp_path):
    job = stuck_job(tmp_path, start_new_session=True)
    with (tmp_path / "lorenz.json").open("w"):
        assert not forks(server)
    job.communicate(timeout=PATIENCE)
