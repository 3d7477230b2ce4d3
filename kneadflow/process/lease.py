"""One owner at a time, across hosts, with no lock that a crash leaves stale.

The kernel's lock ends with its process, but on some shared file systems it holds for one host only. So the file also
names its owner, who rewrites it every few seconds. An owner on another host counts as gone once that has stopped.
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

BEAT_SECONDS = 3.0
_SILENT_BEATS = 7
_ENDING_SECONDS = 600  # that an owner who is clearing up is waited for
_LOOK_SECONDS = 0.2


class Lease:
    """`activity` completes the message "… is already …" that a second owner gets."""

    def __init__(self, path: Path, place: Path, activity: str) -> None:
        self.path = path
        self._place = place
        self._activity = activity
        self._owner: dict[str, Any] = {"host": socket.gethostname(), **this_process(), "token": uuid.uuid4().hex}
        self._released = threading.Event()
        self._lost = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._wait_until_free()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._sign()
        self._heart.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._heart.join()
        if not self._is_usurped():
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def check(self) -> None:
        if self._lost.is_set():
            raise KneadflowError(
                f"{self._place}: another process took over while this one was silent; leave it to that"
            )

    def announce_end(self) -> None:
        """A newcomer then waits, where it would have been refused."""
        self._owner["ending"] = True
        if not self._is_usurped():
            self._sign()

    def _wait_until_free(self) -> None:
        deadline = time.monotonic() + _ENDING_SECONDS
        told = False
        while not (self._lock() and not self._is_alive(owner_in(self.path))):
            owner = owner_in(self.path)
            name = f"process {owner['pid']} on {owner['host']}" if owner else "another process"
            if not owner.get("ending") or time.monotonic() > deadline:
                raise KneadflowError(f"{self._place}: {name} is already {self._activity}; wait for it, or stop it")
            if not told:
                log.info(f"{self._place}: waiting for {name} to clear up")
            told = True
            time.sleep(_LOOK_SECONDS)

    def _lock(self) -> bool:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # some file systems have no locks at all
            return not isinstance(error, BlockingIOError)
        return True

    def _is_alive(self, owner: dict[str, Any]) -> bool:
        if not owner:
            return False
        if owner["host"] == self._owner["host"]:
            return is_running(owner)
        log.info(f"{self._place}: watching whether process {owner['pid']} on {owner['host']} still runs")
        deadline = time.monotonic() + _SILENT_BEATS * BEAT_SECONDS
        while (latest := owner_in(self.path)) == owner and time.monotonic() < deadline:
            time.sleep(_LOOK_SECONDS)
        return bool(latest) and latest != owner

    def _beat(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            if self._is_usurped():
                self._lost.set()
                return
            self._sign()

    def _is_usurped(self) -> bool:
        return bool(owner_in(self.path).get("token", self._owner["token"]) != self._owner["token"])

    def _sign(self) -> None:
        """In place and at one length, so that the file keeps its lock and is never seen empty."""
        with suppress(OSError):  # on a full disk, the work itself gives the better message
            os.pwrite(self._descriptor, json.dumps(self._owner | {"beat": time.time()}).ljust(400).encode(), 0)
            os.fsync(self._descriptor)


def owner_in(path: Path) -> dict[str, Any]:
    """Empty if there is none. The file is opened anew, since only that makes NFS look again."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        owner = json.loads(path.read_bytes())
        return {key: owner[key] for key in ("host", "pid", "born", "token", "beat")} | {"ending": owner.get("ending")}
    return {}


def this_process() -> dict[str, float]:
    return {"pid": os.getpid(), "born": _age_of_host_at_birth(psutil.Process())}


def is_running(process: dict[str, Any]) -> bool:
    """Of what `this_process` gave on this host. A number that another process has got since does not count."""
    with suppress(psutil.Error):
        found = psutil.Process(process["pid"])
        is_the_same = abs(_age_of_host_at_birth(found) - float(process["born"])) < 2
        return is_the_same and bool(found.status() != psutil.STATUS_ZOMBIE)
    return False


def _age_of_host_at_birth(process: psutil.Process) -> float:
    return float(process.create_time() - psutil.boot_time())  # which setting the clock does not change
