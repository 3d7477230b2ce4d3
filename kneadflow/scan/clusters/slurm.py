"""A pool of Dask workers in SLURM jobs.

dask-jobqueue's cluster submits and cancels the jobs, and we decide when. Left alone, its `scale` never replaces a job,
and its `adapt` waits for ever on one that was refused or that died at start-up.
"""

import logging
import random
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Security

from kneadflow.base.counts import count_of
from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.commands import Refused
from kneadflow.scan.clusters.failures import BadNodes, end_of_log
from kneadflow.scan.clusters.pools import NO_WEB_PAGES, PRIVATE_ADDRESS, Pool
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.clusters.tls import temporary_key
from kneadflow.scan.clusters.watch import JobWatch, SlurmJob, job_name
from kneadflow.scan.clusters.worker_job import SLURMCluster, WorkerJob

log = logger(__name__)

_SPARE_LOSSES = 3  # This many workers more than the limit of jobs may end with no chunk finished.
# The cluster would otherwise submit a lost worker again by itself, past our count of the jobs.
_NO_OWN_REPLACEMENTS = {"distributed.deploy.lost-worker-timeout": "365d"}


class SlurmPool(Pool):
    """Submits as many workers as the scan can use, and stops when replacing them is evidently of no use."""

    def __init__(self, client: Client, watch: JobWatch, bad_nodes: BadNodes, logs: Path) -> None:
        super().__init__(client)
        self._cluster: SLURMCluster = client.cluster
        self._watch = watch
        self._bad_nodes = bad_nodes
        self._logs = logs
        self._names: dict[SlurmJob, str] = {}  # These are the workers' names in the cluster.
        self._submitted = 0
        self._connected: set[SlurmJob] = set()
        self._ever_connected: set[SlurmJob] = set()
        self._tasks_left = 0
        self._losses = 0  # This counts the workers that have ended since a chunk was last finished.
        self._survivors: set[SlurmJob] = set()  # These workers have stayed through all those losses.

    def tend(self, tasks_left: int) -> None:
        self.require_scheduler()
        if tasks_left != self._tasks_left:
            self._tasks_left = tasks_left
            self._losses = 0
        self._note_connections()
        for job in self._watch.refresh(progressing=bool(self._connected)):
            self._note_end(job)
        for job in self._watch.jobs:
            if cause := self._watch.why_hopeless(job):
                raise KneadflowError(cause)
        self._resize()

    def _note_connections(self) -> None:
        names = {worker["name"] for worker in self.client.scheduler_info(n_workers=-1)["workers"].values()}
        connected = {job for job, name in self._names.items() if name in names}
        if connected != self._connected:
            self._watch.look_soon()
        if connected - self._ever_connected:
            self._bad_nodes.note_start()
        self._connected = connected
        self._ever_connected |= connected

    def _note_end(self, job: SlurmJob) -> None:
        """Drop a worker whose job has ended, and raise if workers keep ending without doing any work."""
        self._remove(job)
        if job.unwanted or job.was_taken_away:
            return
        path = self._logs / f"{job.id}.log"
        if job not in self._ever_connected or job.state == "FAILED":
            self._bad_nodes.note_death(job, path)
        if job not in self._ever_connected:
            if self._bad_nodes.are_everywhere and not self._connected:
                raise KneadflowError(
                    "workers die before they reach the driver; check prologue, memory and interface, or set "
                    f"`driver: job`. {self._bad_nodes.last_death}"
                )
            return
        if not self._losses:
            self._survivors = set(self._connected)
        self._survivors &= self._connected - {job}
        self._losses += 1
        if self._losses > self._watch.settings.jobs + _SPARE_LOSSES and not self._survivors:
            raise KneadflowError(
                f"{self._losses} workers ended with no chunk finished; raise walltime or memory. "
                f"{end_of_log(job, path)}"
            )

    def _resize(self) -> None:
        """Cancel queued workers that the remaining tasks do not need, or submit more."""
        watch = self._watch
        wanted = min(watch.settings.jobs, -(-self._tasks_left // watch.settings.cores))
        kept = [job for job in watch.jobs if not job.unwanted]
        queued = [job for job in kept if job.state == "PENDING" and job not in self._ever_connected]
        for job in queued[: max(len(kept) - wanted, 0)]:
            self._remove(job)
            watch.dismiss(job)
        if watch.jobs:
            self.report(f"SLURM: {count_of(len(self._connected), 'worker')} connected{watch.queue_report()}")
        while len(watch.jobs) < wanted and watch.may_submit:
            self._add()

    def _add(self) -> None:
        self._submitted += 1
        name = f"worker-{self._submitted}"
        try:
            job = self._watch.submit(partial(self._start, name))
        except Refused:
            if not self._bad_nodes.readmit():
                raise
            job = None
        if job:
            self._names[job] = name
        else:
            self._cluster.sync(self._cluster.scale_down, [name])

    def _start(self, name: str) -> str:
        """Have the cluster submit one worker, and return the id of its job."""
        self._cluster.worker_spec[name] = self._cluster.new_spec
        self._cluster.sync(_apply_worker_spec, self._cluster)
        worker: WorkerJob = self._cluster.workers[name]
        if worker.error:
            raise worker.error
        log.info(f"SLURM: submitted job {worker.job_id}")
        return str(worker.job_id)

    def _remove(self, job: SlurmJob) -> None:
        """Have the cluster drop a worker, and cancel its job if that is still waiting."""
        if name := self._names.pop(job, None):
            self._cluster.workers[name].job_id = job.id if job in self._watch.jobs else None
            self._cluster.sync(self._cluster.scale_down, [name])


async def _apply_worker_spec(cluster: SLURMCluster) -> None:
    """Make the cluster's jobs agree with its `worker_spec`, which is what awaiting a cluster does."""
    await cluster


@contextmanager
def slurm_pool(settings: SlurmSettings, store: Path) -> Iterator[Pool]:
    """Start a scheduler for the scan in `store`. However the block ends, the workers' jobs are cancelled."""
    logs = store.resolve().with_suffix(".jobs")
    watch = JobWatch(settings, job_name(store))
    watch.clear_leftovers()
    bad_nodes = BadNodes()

    def options() -> list[str]:
        given = settings.worker_options(job_name(store))
        output = f"{str(logs).replace('%', '%%')}/%j.log"
        return [*given, f"--output={output}", *bad_nodes.options(given)]

    logging.getLogger("distributed.batched").setLevel(logging.WARNING)  # It logs a traceback for a cancelled worker.
    with ExitStack() as stack:
        security, tls_arguments = stack.enter_context(temporary_key(logs / "tls"))
        web_pages = {} if settings.dashboard else NO_WEB_PAGES
        stack.enter_context(dask.config.set(_NO_OWN_REPLACEMENTS | web_pages))
        stack.callback(watch.close)
        cluster = stack.enter_context(_cluster(settings, security, options=options, tls_arguments=tls_arguments))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        size = f"{count_of(settings.cores, 'core')} for {settings.walltime}"
        log.info(f"SLURM: up to {count_of(settings.jobs, 'worker')}, each with {size}")
        if settings.dashboard:
            log.info(f"dashboard: http://{settings.dashboard}")
        yield SlurmPool(client, watch, bad_nodes, logs)


def _cluster(settings: SlurmSettings, security: Security, **job_arguments: Any) -> SLURMCluster:
    """Start the cluster on a free port. The ports are tried in random order, since drivers start together."""
    options = {
        "dashboard": bool(settings.dashboard),
        "dashboard_address": settings.dashboard or PRIVATE_ADDRESS,
        "allowed_failures": 10**6,  # Workers retire and are cancelled as a matter of course.
        **_listening_place(settings),
    }
    ports = settings.port_range or [0]
    for port in random.sample(ports, len(ports)):
        try:
            return SLURMCluster(
                job_cls=WorkerJob,
                scheduler_options=options | {"port": port},
                security=security,
                silence_logs=logging.CRITICAL,
                settings=settings,
                **job_arguments,
            )
        except RuntimeError as error:
            if "already in use" not in str(error):
                raise KneadflowError(f"the driver cannot listen ({error}); check interface and ports") from None
    raise KneadflowError(f"ports: all of {settings.ports} are in use on this host; widen the range")


def _listening_place(settings: SlurmSettings) -> dict[str, str]:
    key = "driver_interface" if settings.driver_interface else "interface"
    interface = getattr(settings, key)
    if not interface:
        return {"host": socket.gethostname()}
    interfaces = [name for _, name in socket.if_nameindex()]
    if interface not in interfaces:
        raise KneadflowError(
            f"{key}: this host has no {interface}; set driver_interface to one of {', '.join(interfaces)}"
        )
    return {"interface": interface}
