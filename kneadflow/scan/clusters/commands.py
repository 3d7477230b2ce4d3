"""SLURM's commands, in an environment that cannot overrule the cluster settings or hide a job."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.settings import SlurmSettings

log = logger(__name__)

_COMMAND_SECONDS = 120
_SLURM_PREFIXES = ("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_", "SCONTROL_", "SRUN_")
# These variables say how to reach SLURM, or hold a site's defaults, over which our options win.
_KEPT = {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_SACK_SOCKET"} | {
    f"SBATCH_{name}" for name in ("RESERVATION", "CONSTRAINT", "WCKEY", "EXPORT")
}
_NO_ROOM = re.compile(
    r"MaxSubmit|GrpSubmit|job submit limit|queue full|too many jobs|MaxJobCount|inactive or drain|rate limit"
    r"|submissions disabled",
    re.IGNORECASE,
)
_OVER_A_FIXED_LIMIT = re.compile(r"(QOS|Assoc)(?!\w*Submit)\w+")
_NO_ANSWER = re.compile(
    r"timed? ?out|unable to contact|temporarily|connect|zero bytes|standby|try again|no answer|socket|munge"
    r"|authentication|communication|not responding|database|message (receive|send) failure",
    re.IGNORECASE,
)

# FORGOTTEN, HUNG and NEVER_ARRIVED are states of our own.
TAKEN_AWAY = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "NEVER_ARRIVED"}
ENDED = TAKEN_AWAY | {"BOOT_FAIL", "COMPLETED", "DEADLINE", "FAILED", "FORGOTTEN", "HUNG", "OUT_OF_MEMORY", "TIMEOUT"}


class NoAnswer(KneadflowError):
    """SLURM did not answer a command, which may or may not have had its effect."""


class NoRoom(KneadflowError):
    """SLURM takes no job just now, because of a limit or of maintenance."""


class Refused(KneadflowError):
    """SLURM will not take a job with these settings."""


@dataclass(frozen=True)
class JobState:
    """What SLURM says of one job."""

    id: str
    state: str
    reason: str = ""
    nodes: str = ""
    partition: str = ""


def disturbing_variables() -> list[str]:
    """Name the variables that would filter the queue, change what a job is, or pass on an enclosing job's size."""
    return [name for name in os.environ if name.startswith(_SLURM_PREFIXES) and name not in _KEPT]


def submission_error(message: str) -> KneadflowError:
    """Tell from the message of a failed `sbatch` whether waiting can help, and whether the job may exist."""
    if _NO_ROOM.search(message) and not _OVER_A_FIXED_LIMIT.search(message):
        return NoRoom(message)
    if _NO_ANSWER.search(message):
        return NoAnswer(message)
    return Refused(f"SLURM refused a job; check the cluster settings\n{message}")


class Slurm:
    """The commands of one cluster. With `accounting`, `sacct` is asked about jobs that the controller has forgotten."""

    def __init__(self, settings: SlurmSettings, accounting: bool = False) -> None:
        self._timeout = min(_COMMAND_SECONDS, max(settings.patience_seconds, 10))
        self._cluster = [f"--clusters={settings.cluster}"] if settings.cluster else []
        self._accounting = accounting

    def named(self, names: Sequence[str]) -> list[JobState]:
        """List this user's jobs that have one of these names, after any prefix, in hidden partitions too."""
        jobs = self._listed(names)
        if any(job.state == "REVOKED" for job in jobs):
            # In a federation, such a job belongs to another cluster, which alone knows its state.
            elsewhere = {job.id: job for job in self._listed(names, "--sibling") if job.state != "REVOKED"}
            return [elsewhere.get(job.id, job) for job in jobs]
        return jobs

    def _listed(self, names: Sequence[str], *options: str) -> list[JobState]:
        selection = ("--all", "--states=all", f"--user={os.getuid()}", *options)
        lines = self.run("squeue", "--noheader", *selection, "--format=%i|%T|%r|%N|%P|%j").splitlines()
        rows = [line.strip().split("|", 5) for line in lines]
        return [JobState(*row[:5]) for row in rows if len(row) == 6 and row[5].endswith(tuple(names))]

    def state_of(self, job: str) -> JobState:
        """Ask about a job that the list leaves out. It is FORGOTTEN only if SLURM says that it knows no such job."""
        try:
            answer = self.run("scontrol", "--all", "show", "job", job)
        except NoAnswer as error:
            if "invalid job id" in str(error).lower():
                return JobState(job, self._recorded_state(job) or "FORGOTTEN")
            raise
        if found := re.search(r"\bJobState=(\S+)\s+Reason=(\S+)", answer):
            partition = re.search(r"\bPartition=(\S+)", answer)
            return JobState(job, found[1], found[2], partition=partition[1] if partition else "")
        raise NoAnswer(f"scontrol gave no state of job {job}")

    def _recorded_state(self, job: str) -> str | None:
        if not self._accounting:
            return None
        try:
            answer = self.run("sacct", "--noheader", "--allocations", "--parsable2", "--format=State", f"--jobs={job}")
        except NoAnswer:
            return None
        # The accounts may have missed a job's end, and then show it as running for ever.
        return next((state for state in answer.split()[:1] if state in ENDED), None)

    def run(self, program: str, *arguments: str) -> str:
        """Return the output of a command, or raise NoAnswer with its message."""
        command = [program, *self._cluster, *arguments]
        log.debug(f"running {shlex.join(command)}")
        left_out = disturbing_variables()
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=self._timeout,
                env={name: value for name, value in os.environ.items() if name not in left_out},
                start_new_session=True,  # A second Ctrl-C must not stop a cancellation.
            )
        except subprocess.TimeoutExpired:
            raise NoAnswer(f"{program} gave no answer") from None
        except FileNotFoundError:
            raise KneadflowError(f"{program} is not on the PATH; run on a SLURM login node, or locally") from None
        if done.returncode:
            raise NoAnswer((done.stderr + done.stdout).strip() or f"{program} gave no answer")
        return done.stdout
