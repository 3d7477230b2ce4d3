"""One driver a store. The kernel holds the lock, so it ends with its process and is never stale."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.store import receipts

log = logger(__name__)


@contextmanager
def driver_lock(store: Path) -> Iterator[None]:
    (store / receipts.FOLDER).mkdir(exist_ok=True)
    with (store / receipts.FOLDER / "lock").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            holder = file.read().decode(errors="replace") or "another process"
            raise KneadflowError(f"{store}: {holder} is already running this scan; wait for it, or stop it") from None
        except OSError as error:
            # Some parallel file systems have no locks. Two drivers there waste time, but write the same bytes.
            log.warning(f"{store}: cannot be locked ({error.strerror}); take care not to run this scan twice at once")
        with suppress(OSError):  # on a full disk, the first chunk gives the better message
            file.truncate(0)
            file.write(f"process {os.getpid()} on {socket.gethostname()}".encode())
        try:
            yield
        finally:
            file.truncate(0)
