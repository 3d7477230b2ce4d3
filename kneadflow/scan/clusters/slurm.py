"""A pool of Dask workers in SLURM jobs.

dask-jobqueue writes the jobs, but we watch and replace them. Its `scale` never replaces a job, and its `adapt` waits
for ever on one that was refused or that died at start-up.
"""

import logging
import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.fleet import Fleet, Job, clear_leftovers, job_name
from kneadflow.scan.clusters.pools import NO_WEB_PAGES, PRIVATE_ADDRESS, Pool
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.clusters.worker_script import worker_script

log = logger(__name__)

_STRIKES = 3


class SlurmPool(Pool):
    def __init__(
        self, client: Client, fleet: Fleet, script: Callable[[str], str], allowance: Callable[[], int]
    ) -> None:
        """`script` gives that of a worker with this name."""
        super().__init__(client)
        self._fleet, self._script, self._allowance = fleet, script, allowance
        self._connected: set[str] = set()
        self._arrived: set[str] = set()
        self._chunks_left = self._stillborn = self._fruitless = 0

    def tend(self, chunks_left: int) -> None:
        self.require_scheduler()
        connected = {worker["name"] for worker in self.client.scheduler_info(n_workers=-1)["workers"].values()}
        if connected - self._arrived:
            self._stillborn = 0
        if connected != self._connected:
            self._fleet.look_soon()
        if chunks_left != self._chunks_left:
            self._fruitless = 0
        self._connected, self._chunks_left = connected, chunks_left
        self._arrived |= connected
        for job in self._fleet.refresh(progressing=bool(connected)):
            self._bury(job)
        self._resize()

    def _bury(self, job: Job) -> None:
        """Stop if replacing the jobs that end is evidently of no use."""
        if job.unwanted or job.was_taken_away:
            return
        self._fruitless += 1
        self._stillborn += job.label not in self._arrived
        if self._stillborn >= _STRIKES and not self._connected:
            raise KneadflowError(
                "workers die before they reach the driver; check prologue, memory and interface, or set "
                f"`driver: job`. {self._fleet.last_words(job)}"
            )
        if self._fruitless > self._allowance() + _STRIKES:
            raise KneadflowError(
                f"{self._fruitless} workers ended with no chunk finished; raise walltime or memory. "
                f"{self._fleet.last_words(job)}"
            )

    def _resize(self) -> None:
        fleet, settings = self._fleet, self._fleet.settings
        wanted = min(self._allowance(), -(-self._chunks_left // settings.cores))
        kept = [job for job in fleet.jobs.values() if not job.unwanted]
        queued = [job for job in kept if job.state == "PENDING" and job.label not in self._arrived]
        for job in queued[: max(len(kept) - wanted, 0)]:
            fleet.dismiss(job)
        if fleet.jobs:
            self.report(f"SLURM: {len(self._connected)} workers connected{fleet.queue_report()}")
        while len(fleet.jobs) < wanted and fleet.may_submit:
            label = fleet.new_label()
            fleet.submit(label, self._script(label), settings.cores, settings.minutes)


@contextmanager
def slurm_pool(settings: SlurmSettings, store: Path, allowance: Callable[[], int] | None = None) -> Iterator[Pool]:
    name, folder, security = job_name(store), store.resolve().with_suffix(".jobs"), Security.temporary()
    clear_leftovers(settings, [name])
    fleet = Fleet(settings, [name], folder)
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
        _credentials(security, folder / "tls") as tls_files,
        dask.config.set({} if settings.dashboard else NO_WEB_PAGES),
        SpecCluster(
            scheduler={"cls": Scheduler, "options": options}, security=security, silence_logs=logging.CRITICAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        try:
            if settings.dashboard:
                log.info(f"dashboard: http://{settings.dashboard}")
            script = partial(worker_script, settings, name, cluster.scheduler_address, tls_files=tls_files)
            yield SlurmPool(client, fleet, script, allowance or (lambda: settings.jobs))
        finally:
            fleet.close()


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
