"""A pool of Dask workers in SLURM jobs.

dask-jobqueue writes the jobs, but we watch and replace them. Its `scale` never replaces a job, and its `adapt` waits
for ever on one that was refused or that died at start-up.
"""

import logging
import os
import shutil
import socket
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.pools import NO_WEB_PAGES, PRIVATE_ADDRESS, Pool
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.clusters.slurm_jobs import JobState, SubmissionError, WorkerJobs

log = logger(__name__)

# SLURM is asked often while jobs come and go, and ever more rarely while nothing changes.
_POLL_SECONDS = (2, 30)
_STRIKES = 3
_GONE = JobState("COMPLETED", "")


class SlurmPool(Pool):
    def __init__(self, client: Client, jobs: WorkerJobs, address: str, tls_files: dict[str, Path]) -> None:
        super().__init__(client)
        self.jobs, self.address, self.tls_files = jobs, address, tls_files
        self._live: dict[str, str] = {}  # job id → worker name
        self._connected: set[str] = set()
        self._arrived: set[str] = set()
        self._interval, self._next_poll = _POLL_SECONDS[0], 0.0
        self._chunks_left = 0
        self._ever_submitted = False
        self._refusals = self._stillborn = self._fruitless = 0

    def tend(self, chunks_left: int) -> None:
        connected = {worker["name"] for worker in self.client.scheduler_info(n_workers=-1)["workers"].values()}
        if connected - self._arrived:
            self._stillborn = 0
        if connected != self._connected:
            self._interval, self._next_poll = _POLL_SECONDS[0], 0
        if chunks_left != self._chunks_left:
            self._fruitless = 0
        self._connected, self._chunks_left = connected, chunks_left
        self._arrived |= connected
        if time.monotonic() < self._next_poll:
            return
        self._next_poll = time.monotonic() + self._interval
        self._interval = min(self._interval + 1, _POLL_SECONDS[1])
        states = self.jobs.states() if self._live else {}
        if states is not None:
            self._bury(states)
            self._resize(states)

    def _bury(self, states: dict[str, JobState]) -> None:
        """Forget the jobs that ended, and stop if replacing them is evidently of no use."""
        for job in [job for job in self._live if states.get(job, _GONE).ended]:
            name, state = self._live.pop(job), states.get(job, _GONE).state
            self._fruitless += 1
            if name not in self._arrived and state not in ("CANCELLED", "PREEMPTED"):
                self._stillborn += 1
            if self._stillborn >= _STRIKES and not self._connected:
                raise KneadflowError(
                    "workers die before they reach the driver; check prologue, memory and interface, or set "
                    f"`driver: job`. Job {job} was {state}, and {self.jobs.last_words(job)}"
                )
            if self._fruitless > _STRIKES * self.jobs.settings.jobs:
                raise KneadflowError(
                    f"{self._fruitless} workers ended with no chunk finished; raise walltime or memory. "
                    f"Job {job} was {state}, and {self.jobs.last_words(job)}"
                )

    def _resize(self, states: dict[str, JobState]) -> None:
        wanted = min(self.jobs.settings.jobs, -(-self._chunks_left // self.jobs.settings.cores))
        queued = [job for job in self._live if states[job].state == "PENDING"]
        if surplus := queued[: max(len(self._live) - wanted, 0)]:
            self.jobs.cancel(*surplus)
        reasons = Counter(states[job].reason for job in queued)
        waiting = "".join(f", {count} waiting in the queue ({reason})" for reason, count in sorted(reasons.items()))
        if self._live:
            self.report(f"SLURM: {len(self._connected)} workers connected{waiting}")
        while len(self._live) < wanted and self._submit():
            pass

    def _submit(self) -> bool:
        name = f"worker-{uuid.uuid4().hex[:8]}"
        try:
            job = self.jobs.submit(self.jobs.script(self.address, name, self.tls_files))
        except SubmissionError as error:
            # With other jobs alive this is a site's limit on jobs, and after earlier ones it may be a passing fault.
            self._refusals += not self._live
            if not self._ever_submitted or self._refusals >= _STRIKES:
                raise
            if self._interval < _POLL_SECONDS[1]:
                log.warning(f"{error}\ngoing on with {len(self._live)} jobs")
            self._interval = _POLL_SECONDS[1]
            return False
        self._live[job], self._ever_submitted, self._refusals = name, True, 0
        log.info(f"SLURM: submitted worker job {job}")
        return True


@contextmanager
def slurm_pool(settings: SlurmSettings, store: Path) -> Iterator[Pool]:
    jobs, security = WorkerJobs(settings, store), Security.temporary()
    jobs.cancel()
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)  # it logs a traceback for a cancelled worker
    options = {
        "protocol": "tls://",
        "port": 0,
        "security": security,
        "dashboard": bool(settings.dashboard),
        "dashboard_address": settings.dashboard or PRIVATE_ADDRESS,
        "allowed_failures": 10**6,  # workers retire and are cancelled as a matter of course
        **_listening_place(settings),
    }
    with (
        _outside_any_job(),
        _credentials(security, jobs.folder / "tls") as tls_files,
        dask.config.set({} if settings.dashboard else NO_WEB_PAGES),
        SpecCluster(
            scheduler={"cls": Scheduler, "options": options}, security=security, silence_logs=logging.CRITICAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        try:
            if settings.dashboard:
                log.info(f"dashboard: http://{settings.dashboard}")
            yield SlurmPool(client, jobs, cluster.scheduler_address, tls_files)
        finally:
            jobs.cancel()


def _listening_place(settings: SlurmSettings) -> dict[str, str]:
    interfaces = [name for _, name in socket.if_nameindex()]
    if settings.interface and settings.interface not in interfaces:
        raise KneadflowError(f"interface: this host has no {settings.interface}; choose from {', '.join(interfaces)}")
    return {"interface": settings.interface} if settings.interface else {"host": socket.gethostname()}


@contextmanager
def _credentials(security: Security, folder: Path) -> Iterator[dict[str, Path]]:
    """The workers' keys, in files that only this user can read and that last only as long as the run."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700, parents=True)
    try:
        files = {}
        for name in ("ca_file", "cert", "key"):
            file = files[name.replace("_", "-")] = folder / f"{name}.pem"
            file.touch(mode=0o600)
            file.write_text(security.get_tls_config_for_role("worker")[name])
        yield files
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _outside_any_job() -> Iterator[None]:
    """A driver in a job would hand that job's memory and CPU variables down to its workers, which then fail."""
    hidden = {
        name: os.environ.pop(name) for name in list(os.environ) if name.startswith("SLURM_") and name != "SLURM_CONF"
    }
    try:
        yield
    finally:
        os.environ.update(hidden)
