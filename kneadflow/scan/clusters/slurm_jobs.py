"""The worker jobs of one scan, as SLURM sees them. They share a name, so one command finds or cancels them all."""

import hashlib
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.pools import PRIVATE_ADDRESS
from kneadflow.scan.clusters.settings import SlurmSettings

# Importing dask-jobqueue makes Ctrl-C exit with status 0, which would pass an interrupted scan for a finished one.
_on_interrupt = signal.getsignal(signal.SIGINT)
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

log = logger(__name__)

_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
_COMMAND_SECONDS = 120
_LOG_LINES = 12
_WORKER_ENVIRONMENT = [
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
    # A worker near its memory limit would pause for ever, since it holds nothing that it could free.
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
]


class JobState(NamedTuple):
    state: str
    reason: str

    @property
    def ended(self) -> bool:
        return self.state in _ENDED


class SubmissionError(KneadflowError):
    pass


class WorkerJobs:
    def __init__(self, settings: SlurmSettings, store: Path) -> None:
        self.settings = settings
        self.folder = store.resolve().with_suffix(".jobs")
        self.name = f"kneadflow-{hashlib.sha256(bytes(store.resolve())).hexdigest()[:10]}"

    def script(self, scheduler: str, worker_name: str, tls_files: dict[str, Path]) -> str:
        """One process a job, with threads: dask-jobqueue loses track of jobs that hold several."""
        settings, lifetime = self.settings, self.settings.lifetime_seconds
        arguments = ["--no-dashboard", "--dashboard-address", PRIVATE_ADDRESS]
        # The stagger keeps workers that started together from all retiring together.
        arguments += ["--lifetime", f"{lifetime * 0.95:.1f}s", "--lifetime-stagger", f"{lifetime * 0.05:.1f}s"]
        for option, file in tls_files.items():
            arguments += [f"--tls-{option}", str(file)]
        job = SLURMJob(
            scheduler,
            name=worker_name,
            job_name=self.name,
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

    def submit(self, script: str) -> str:
        """Submit a job script and return the job's id. dask-jobqueue's own submission would hide a refusal."""
        logs = str(self.folder).replace("%", "%%")
        done = _run("sbatch", "--parsable", f"--output={logs}/%j.log", text=script)
        if done.returncode:
            raise SubmissionError(f"SLURM refused a worker job; check the cluster settings\n{done.stderr.strip()}")
        return done.stdout.split()[-1].partition(";")[0]

    def states(self) -> dict[str, JobState] | None:
        """By job id, or None if SLURM does not answer."""
        done = _run("squeue", "--noheader", "--states=all", f"--name={self.name}", "--format=%i|%T|%r")
        rows = (line.strip().split("|", 2) for line in done.stdout.splitlines())
        return None if done.returncode else {row[0]: JobState(*row[1:]) for row in rows if len(row) == 3}

    def cancel(self, *ids: str) -> None:
        """The given jobs, or all of this scan's, those of a driver that was killed included."""
        _run("scancel", *(ids or [f"--name={self.name}"]))

    def last_words(self, job: str) -> str:
        path, lines = self.folder / f"{job}.log", []
        with suppress(OSError):
            lines = path.read_text(errors="replace").splitlines()[-_LOG_LINES:]
        if not lines:
            return f"{path} is empty or missing; check that the compute nodes can write to that folder"
        return "\n".join([f"{path} ends:", *lines])


def _run(*command: str, text: str = "") -> subprocess.CompletedProcess[str]:
    log.debug(f"running {shlex.join(command)}")
    try:
        # In a session of its own, so that a second Ctrl-C cannot stop a cancellation.
        return subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=_COMMAND_SECONDS, start_new_session=True
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"{command[0]} gave no answer in {_COMMAND_SECONDS} s")
    except FileNotFoundError:
        raise KneadflowError(f"{command[0]} is not on the PATH; run on a SLURM login node, or locally") from None
