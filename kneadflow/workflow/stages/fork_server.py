"""Runs stages in forks of one process that has the libraries loaded, which spares each job seconds of imports.

A job hands its arguments, folder, environment and streams to that server, and waits for the exit status. The fork ends
when the job does, and the server when Snakemake does. Where there is no server, the job runs its stage itself.
"""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from kneadflow.process.program import prepare_process, run_program
from kneadflow.workflow.stages.programs import workers_variable

_VARIABLE = "KNEADFLOW_STAGE_SERVER"
KILLED = 137  # A shell gives this exit status for a process that was killed.
_STREAMS = (0, 1, 2)
_ACCEPTED = b"+"
_PRELOADED_MODULES = (
    "kneadflow.workflow.stages.arguments",
    "kneadflow.workflow.stages.pictures",
    "kneadflow.workflow.stages.diagrams",
    "kneadflow.scan.reductions.output",
    "kneadflow.words.jit",
    "dask.array",
    "matplotlib.backends.backend_pdf",
)
# Holding the servers keeps their standard input open for as long as this process lives.
_servers: list[subprocess.Popen[bytes]] = []


def start_server() -> None:
    """Start a server for the jobs that this process will start on this machine."""
    os.environ.pop(_VARIABLE, None)
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        address = Path(tempfile.mkdtemp(prefix="kneadflow-"), "stages")  # Only this user can enter the folder.
        listener.bind(str(address))
        listener.listen()
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        quiet = subprocess.DEVNULL
        _servers.append(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, pass_fds=[listener.fileno()])
        )
        os.environ[_VARIABLE] = f"{_session()} {address}"


def _session() -> str:
    """Identify this host and process session, outside which the server is not used.

    A SLURM job inherits the variable but not the session, and must do its work within its own allocation.
    """
    return f"{socket.gethostname()}:{os.getsid(0)}"


def run_anywhere(arguments: Sequence[str]) -> int:
    """Run a stage in a fork of the server if possible, or else in this process, and return its exit status."""
    session, _, address = os.environ.get(_VARIABLE, "").partition(" ")
    if session != _session() or _has_workers(arguments):
        return _run_here(arguments)
    with socket.socket(socket.AF_UNIX) as server:
        usual = signal.getsignal(signal.SIGINT)
        if usual is signal.default_int_handler:
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # This process has nothing to clean up.
        try:
            server.connect(address)
            socket.send_fds(server, [b"?"], _STREAMS)
            server.sendall(json.dumps([arguments, str(Path.cwd()), dict(os.environ)]).encode() + b"\n")
            accepted = server.recv(1) == _ACCEPTED
        except OSError:
            accepted = False
        if accepted:
            if status := server.recv(1):
                return status[0]
            print("kneadflow: error: the stage was killed, perhaps for lack of memory; run again", file=sys.stderr)
            return KILLED
        signal.signal(signal.SIGINT, usual)
    return _run_here(arguments)


def _has_workers(arguments: Sequence[str]) -> bool:
    """Tell whether the stage drives SLURM workers. It must cancel them when stopped, so signals must reach it."""
    if "--store" not in arguments:
        return False
    store = Path(arguments[arguments.index("--store") + 1])
    return workers_variable(arguments[0], store) in os.environ


def _run_here(arguments: Sequence[str]) -> int:
    from kneadflow.workflow.stages.arguments import run_stage

    return run_program(partial(run_stage, arguments))


def _serve(listener: socket.socket) -> None:
    prepare_process()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The forks report to their jobs, so nothing waits for them.
    try:
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            for name in _PRELOADED_MODULES:  # The imports wait for the first job, since many runs have none.
                import_module(name)
            with listener.accept()[0] as job:
                if os.fork() == 0:
                    listener.close()
                    _run_in_fork(job)
    finally:
        shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)


def _run_in_fork(job: socket.socket) -> NoReturn:
    """Take over a job's streams, folder and environment, run its stage, and send it the exit status."""
    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for theirs, ours in zip(socket.recv_fds(job, 1, len(_STREAMS))[1], _STREAMS, strict=True):
            os.dup2(theirs, ours)
            os.close(theirs)
        arguments, folder, environment = json.loads(job.makefile().readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        job.sendall(_ACCEPTED)
        threading.Thread(target=_exit_when_closed, args=[job], daemon=True).start()
        status = _run_here(arguments)
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            job.sendall(bytes([status]))
        os._exit(status)


def _exit_when_closed(job: socket.socket) -> None:
    with suppress(OSError):
        job.recv(1)
    os._exit(1)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
