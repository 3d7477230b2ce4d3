"""Ends the stages that run beside Snakemake when the run ends, even if Snakemake is killed.

The guard keeps a pipe open, which each stage reads in a thread. Each stage also holds a shared lock on a file, so that
the guard knows when all have gone.
"""

import fcntl
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

VARIABLE = "KNEADFLOW_LIFELINE"  # It names the folder that holds the pipe and the file.
_PIPE = "pipe"
_PRESENCE = "presence"
_EXIT_SECONDS = 300
_POLL_SECONDS = 0.05


@contextmanager
def offered() -> Iterator[str]:
    """Yield the folder for `VARIABLE`. At the end, stop the stages that have called `hold`, and wait for them."""
    with TemporaryDirectory(prefix="kneadflow-") as folder, Path(folder, _PRESENCE).open("w") as presence:
        os.mkfifo(Path(folder, _PIPE))
        pipe = os.open(Path(folder, _PIPE), os.O_RDWR)
        try:
            yield folder
        finally:
            os.close(pipe)
            deadline = time.monotonic() + _EXIT_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(presence, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_POLL_SECONDS)


def hold() -> None:
    """Have this process interrupted when the run that started it ends."""
    folder = os.environ.pop(VARIABLE, "")
    if not folder:
        return
    try:
        fcntl.flock(os.open(Path(folder, _PRESENCE), os.O_RDONLY), fcntl.LOCK_SH)
        pipe = os.open(Path(folder, _PIPE), os.O_RDONLY | os.O_NONBLOCK)
    except FileNotFoundError:
        raise SystemExit("kneadflow: error: the run has ended; run snakemake again") from None
    os.set_blocking(pipe, True)
    threading.Thread(target=_interrupt_after, args=[pipe], daemon=True).start()


def _interrupt_after(pipe: int) -> None:
    os.read(pipe, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
