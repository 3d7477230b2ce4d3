"""The script of a worker's job."""

import shlex
import signal
import sys
from pathlib import Path

from kneadflow.scan.clusters.pools import PRIVATE_ADDRESS
from kneadflow.scan.clusters.settings import SlurmSettings

# Importing dask-jobqueue makes Ctrl-C exit with status 0, which would pass an interrupted scan for a finished one.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

_WORKER_ENVIRONMENT = [
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
    # A worker near its memory limit would pause for ever, since it holds nothing that it could free.
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
]


def worker_script(
    settings: SlurmSettings, name: str, scheduler: str, worker_name: str, tls_files: dict[str, Path]
) -> str:
    """One process a job, with threads: dask-jobqueue loses track of jobs that hold several."""
    lifetime = settings.lifetime_seconds
    arguments = ["--no-dashboard", "--dashboard-address", PRIVATE_ADDRESS]
    # The stagger keeps workers that started together from all retiring together.
    arguments += ["--lifetime", f"{lifetime * 0.95:.1f}s", "--lifetime-stagger", f"{lifetime * 0.05:.1f}s"]
    for option, file in tls_files.items():
        arguments += [f"--tls-{option}", str(file)]
    job = SLURMJob(
        scheduler,
        name=worker_name,
        job_name=name,
        queue=settings.partition,
        account=settings.account,
        cores=settings.cores,
        processes=1,
        nanny=False,
        memory=f"{settings.megabytes}MiB",
        job_mem=f"{settings.megabytes}M",
        walltime=str(settings.minutes),
        interface=settings.interface,
        protocol="tls://",
        python=f"exec {shlex.quote(sys.executable)}",
        worker_extra_args=[shlex.quote(argument) for argument in arguments],  # dask-jobqueue quotes nothing
        job_extra_directives=["--no-requeue", *([f"--qos={settings.qos}"] if settings.qos else [])],
        job_script_prologue=[*settings.prologue, *_WORKER_ENVIRONMENT],
    )
    return str(job.job_script())
