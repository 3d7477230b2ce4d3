"""The job of a Dask worker, as dask-jobqueue's cluster submits and cancels it."""

import asyncio
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed.deploy.spec import ProcessInterface

from kneadflow.base.errors import KneadflowError
from kneadflow.scan.clusters.commands import NoAnswer, Slurm, submission_error
from kneadflow.scan.clusters.pools import PRIVATE_ADDRESS
from kneadflow.scan.clusters.settings import SlurmSettings

# Importing dask-jobqueue makes Ctrl-C exit with status 0, which would pass an interrupted scan for a finished one.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMCluster, SLURMJob  # noqa: E402

if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, _on_interrupt)

__all__ = ["SLURMCluster", "WorkerJob"]

_WORKER_ENVIRONMENT = [
    # A worker serves no web pages, which other users of its node could read.
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
    # A worker near its memory limit would pause for ever, since it holds nothing that it could free.
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
]


class WorkerJob(SLURMJob):  # type: ignore[misc]
    """A SLURM job with one worker process, since dask-jobqueue loses track of jobs that hold several.

    A failed submission is kept in `error`, because an exception would break the whole cluster.
    """

    job_id_regexp = r"(?m)^(?P<job_id>\d+)(;\S+)?$"

    def __init__(
        self,
        scheduler: str,
        name: str,
        settings: SlurmSettings,
        options: Callable[[], list[str]],
        tls_arguments: list[str],
        **unused: Any,
    ) -> None:
        """Prepare the job. `options` is called at its submission, and returns the options of `sbatch`."""
        lifetime = settings.lifetime_seconds
        # Dask opens its HTTP port even with no dashboard, so the port is kept on loopback.
        arguments = ["--no-dashboard", "--dashboard-address", PRIVATE_ADDRESS, *tls_arguments]
        # The stagger keeps workers that started together from all retiring together.
        arguments += ["--lifetime", f"{lifetime * 0.95:.1f}s", "--lifetime-stagger", f"{lifetime * 0.05:.1f}s"]
        if not settings.megabytes:  # dask-jobqueue insists on a size, which this option then overrides.
            arguments += ["--memory-limit", "0"]
        if ports := settings.port_range:
            arguments += ["--worker-port", f"{ports[0]}:{ports[-1]}"]
        super().__init__(
            scheduler,
            name=name,
            cores=settings.cores,
            processes=1,
            nanny=False,
            memory=f"{settings.megabytes or 1}MiB",
            interface=settings.interface,
            protocol="tls://",
            # With exec, SLURM's signals reach the worker and not a shell around it.
            python=f"exec {shlex.quote(sys.executable)}",
            worker_extra_args=[shlex.quote(argument) for argument in arguments],  # dask-jobqueue quotes nothing.
            job_script_prologue=[*settings.prologue, *_WORKER_ENVIRONMENT],
        )
        # Every setting is an option of sbatch, since an SBATCH_ variable would override the script's header.
        self.job_header = ""
        self.error: KneadflowError | None = None
        self._options = options
        self._slurm = Slurm(settings)

    async def start(self) -> None:
        try:
            await super().start()
        except KneadflowError as error:
            self.error = submission_error(str(error))
        except ValueError:
            self.error = NoAnswer("sbatch gave no job id")
        await ProcessInterface.start(self)

    async def _submit_job(self, script_filename: str) -> str:
        return await asyncio.to_thread(self._slurm.run, "sbatch", "--parsable", *self._options(), script_filename)

    async def close(self) -> None:
        if self.job_id:
            with suppress(NoAnswer):  # `watch.py` cancels it again until SLURM confirms its end.
                await asyncio.to_thread(self._slurm.run, "scancel", "--quiet", self.job_id)
        await ProcessInterface.close(self)
