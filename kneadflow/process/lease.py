"""A lease that gives a folder one owner at a time, across hosts, and that a crash cannot leave stale.

The kernel's lock ends with its process, but on shared file systems it may hold for one host only, or outlast a dead
host. So the file also names its owner, who rewrites it every few seconds, and counts as gone once that has stopped.
"""

import fcntl
import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger

log = logger(__name__)

HEARTBEAT_SECONDS = 3.0
_MAX_MISSED_BEATS = 7
_ENDING_SECONDS = 600  # A second process waits this long for an owner that is clearing up.
_POLL_SECONDS = 0.2


class Lease:
    """A context manager that makes this process the one owner of `place`, through the lock file `path`.

    `activity` completes the message "… is already …" with which a second process is refused.
    """

    def __init__(self, path: Path, place: Path, activity: str) -> None:
        self.path = path
        self._place = place
        self._activity = activity
        self._owner: dict[str, Any] = {"host": socket.gethostname(), **this_process(), "token": uuid.uuid4().hex}
        self._released = threading.Event()
        self._lost = threading.Event()
        self._heartbeat_thread = threading.Thread(target=self._send_heartbeats, daemon=True)

    def __enter__(self) -> Self:
        self._descriptor = self._open()
        try:
            self._wait_until_free()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._write_owner()
        self._heartbeat_thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._heartbeat_thread.join()
        if not self._is_taken_over():
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def check(self) -> None:
        """Raise an error if another process has taken the lease over."""
        if self._lost.is_set():
            raise KneadflowError(
                f"{self._place}: another process took over while this one was silent; leave it to that"
            )

    def announce_end(self) -> None:
        """Record that the owner is clearing up, so that another process waits for the lease and is not refused."""
        self._owner["ending"] = True
        if not self._is_taken_over():
            self._write_owner()

    def _wait_until_free(self) -> None:
        deadline = time.monotonic() + _ENDING_SECONDS
        has_logged = False
        while not self._try_to_take():
            owner = owner_in(self.path)
            name = f"process {owner['pid']} on {owner['host']}" if owner else "another process"
            if not owner.get("ending") or time.monotonic() > deadline:
                raise KneadflowError(f"{self._place}: {name} is already {self._activity}; wait for it, or stop it")
            if not has_logged:
                log.info(f"{self._place}: waiting for {name} to clear up")
                has_logged = True
            time.sleep(_POLL_SECONDS)

    def _open(self) -> int:
        return os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)

    def _try_to_take(self) -> bool:
        has_lock = self._try_lock()
        owner = owner_in(self.path)
        is_here = owner.get("host") == self._owner["host"]
        if not owner:
            return has_lock
        if is_here and is_running(owner):
            return False
        if is_here and has_lock:
            return True
        latest = self._next_record(owner)
        if latest != owner:
            return not latest and self._try_lock()
        if not has_lock:
            # A file server may keep the lock of a host that has died, so that is left behind with the old file.
            self.path.unlink(missing_ok=True)
            stale = self._descriptor
            self._descriptor = self._open()
            os.close(stale)
        return self._try_lock()

    def _try_lock(self) -> bool:
        """Try to take the kernel's lock, and return False only if another process holds it."""
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # Some file systems have no locks at all.
            return not isinstance(error, BlockingIOError)
        return True

    def _next_record(self, owner: dict[str, Any]) -> dict[str, Any]:
        """Wait for the file to change, and return what it then says. The same record means that its owner is gone."""
        log.info(f"{self._place}: watching whether process {owner['pid']} on {owner['host']} still runs")
        deadline = time.monotonic() + _MAX_MISSED_BEATS * HEARTBEAT_SECONDS
        while (latest := owner_in(self.path)) == owner and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return latest

    def _send_heartbeats(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            if self._is_taken_over():
                self._lost.set()
                return
            self._write_owner()

    def _is_taken_over(self) -> bool:
        return bool(owner_in(self.path).get("token", self._owner["token"]) != self._owner["token"])

    def _write_owner(self) -> None:
        """Write the owner and the time in place, at a fixed length, so the file keeps its lock and is never empty."""
        with suppress(OSError):  # On a full disk, the work itself gives the better message.
            record = json.dumps(self._owner | {"beat": time.time()})
            os.pwrite(self._descriptor, record.ljust(400).encode(), 0)
            os.fsync(self._descriptor)


def owner_in(path: Path) -> dict[str, Any]:
    """The owner that a lock file names, or an empty dict if there is none.

    The file is opened anew each time, since only that makes NFS refresh its cache.
    """
    with suppress(OSError, ValueError, TypeError, LookupError):
        owner = json.loads(path.read_bytes())
        return {key: owner[key] for key in ("host", "pid", "born", "token", "beat")} | {"ending": owner.get("ending")}
    return {}


def this_process() -> dict[str, float]:
    """The ID and the start time of this process, which together identify it on its host."""
    return {"pid": os.getpid(), "born": _start_time_since_boot(psutil.Process())}


def is_running(process: dict[str, Any]) -> bool:
    """Whether the process that `this_process` described on this host still runs.

    Another process that has since been given the same ID does not count.
    """
    with suppress(psutil.Error):
        found = psutil.Process(process["pid"])
        is_the_same = abs(_start_time_since_boot(found) - float(process["born"])) < 2
        return is_the_same and bool(found.status() != psutil.STATUS_ZOMBIE)
    return False


def _start_time_since_boot(process: psutil.Process) -> float:
    """The seconds from the host's boot to the start of a process, which setting the clock does not change."""
    return float(process.create_time() - psutil.boot_time())
