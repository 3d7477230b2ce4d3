"""Ends the stages that run beside Snakemake when the run ends, even if Snakemake is killed.

The guard keeps a pipe open, which each stage reads in a thread. Each stage also keeps a second pipe open, so that the
guard knows when all have gone. Unlike locks, pipes work on any file system.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

VARIABLE = "KNEADFLOW_LIFELINE"  # It names the folder that holds the pipes.
_PIPE = "pipe"
_PRESENCE = "presence"
_EXIT_SECONDS = 300
_POLL_SECONDS = 0.05


@contextmanager
def offered() -> Iterator[str]:
    """Yield the folder for `VARIABLE`. At the end, stop the stages that have called `hold`, and wait for them."""
    with TemporaryDirectory(prefix="kneadflow-") as folder:
        os.mkfifo(Path(folder, _PIPE))
        os.mkfifo(Path(folder, _PRESENCE))
        pipe = os.open(Path(folder, _PIPE), os.O_RDWR)
        presence = os.open(Path(folder, _PRESENCE), os.O_RDONLY | os.O_NONBLOCK)
        try:
            yield folder
        finally:
            os.close(pipe)
            deadline = time.monotonic() + _EXIT_SECONDS
            while _has_writers(presence) and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
            os.close(presence)


def _has_writers(pipe: int) -> bool:
    try:
        return bool(os.read(pipe, 1))
    except BlockingIOError:
        return True


def hold() -> None:
    """Have this process interrupted when the run that started it ends."""
    folder = os.environ.pop(VARIABLE, "")
    if not folder:
        return
    try:
        os.open(Path(folder, _PRESENCE), os.O_WRONLY | os.O_NONBLOCK)
        pipe = os.open(Path(folder, _PIPE), os.O_RDONLY | os.O_NONBLOCK)
    except OSError:  # The folder has gone, or the guard has left it behind.
        raise SystemExit("kneadflow: error: the run has ended; run snakemake again") from None
    os.set_blocking(pipe, True)
    threading.Thread(target=_interrupt_after, args=[pipe], daemon=True).start()


def _interrupt_after(pipe: int) -> None:
    os.read(pipe, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
