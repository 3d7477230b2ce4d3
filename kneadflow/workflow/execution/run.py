"""One run of the workflow, as Snakemake and the rules' commands see it.

A *keeper* process stands for the run. It owns the results folder and any SLURM jobs, and outlives a killed Snakemake
for long enough to clear up. Each rule's command in turn stops when the keeper tells it to, or dies.
"""

import atexit
import fcntl
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

VARIABLE = "KNEADFLOW_RUN"
# In the keeper's own folder: a pipe that it keeps open, and a file on which each command holds a shared lock.
LIFELINE, PRESENCE = "lifeline", "presence"

_keepers: list[subprocess.Popen[str]] = []


class Run(NamedTuple):
    folder: str  # on this host
    board: str | None  # under SLURM, the shared folder in which commands post their tickets


def start(results: str, *, on_slurm: bool) -> bool:
    """Whether the folder is ours now. If not, the keeper has said why."""
    end()
    command = [sys.executable, "-m", "kneadflow.workflow.keeper", results, *["--slurm"] * on_slurm]
    keeper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True)
    _keepers.append(keeper)
    assert keeper.stdout
    os.environ[VARIABLE] = keeper.stdout.readline()
    return bool(os.environ[VARIABLE])


@atexit.register
def end() -> None:
    os.environ.pop(VARIABLE, None)
    while _keepers:
        with suppress(KeyboardInterrupt):  # the keeper goes on by itself
            _keepers.pop().communicate()


def join() -> Run | None:
    """For a rule's command: the run that started it, with whose end it is interrupted."""
    if not (described := os.environ.pop(VARIABLE, "")):
        return None
    run = Run(*json.loads(described))
    try:
        fcntl.flock(os.open(Path(run.folder, PRESENCE), os.O_RDONLY), fcntl.LOCK_SH)
        lifeline = os.open(Path(run.folder, LIFELINE), os.O_RDONLY | os.O_NONBLOCK)
    except FileNotFoundError:
        raise SystemExit("kneadflow: error: the run has ended; run snakemake again") from None
    os.set_blocking(lifeline, True)
    threading.Thread(target=_interrupt_after, args=[lifeline], daemon=True).start()
    return run


def _interrupt_after(lifeline: int) -> None:
    os.read(lifeline, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
