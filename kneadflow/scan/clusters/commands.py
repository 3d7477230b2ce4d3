"""SLURM's commands, in an environment that cannot overrule the cluster settings or hide a job."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.scan.clusters.settings import SlurmSettings

log = logger(__name__)

_COMMAND_SECONDS = 120
_SLURMS_OWN = ("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_", "SCONTROL_", "SRUN_")
# How to reach SLURM, and a site's defaults. Our options win over the latter. The rest would filter what we see, change
# what a job is, or hand the resources of an enclosing job down to it.
_KEPT = {"SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_SACK_SOCKET"} | {
    f"SBATCH_{name}" for name in ("ACCOUNT", "PARTITION", "QOS", "RESERVATION", "CONSTRAINT", "WCKEY", "EXPORT")
}
_FULL = re.compile(r"MaxSubmit|GrpSubmit|job submit limit|queue full|too many jobs", re.IGNORECASE)
_OVER_A_LIMIT = re.compile(r"(QOS|Assoc)(?!\w*Submit)\w+")  # one that waiting cannot lift
_SILENT = re.compile(
    r"timed? ?out|unable to contact|temporarily|connect|zero bytes|standby|try again|no answer|socket|munge"
    r"|authentication|communication|not responding|database|inactive or drained",
    re.IGNORECASE,
)
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "FORGOTTEN"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"),
}


class NoAnswer(KneadflowError):
    """The command may or may not have had its effect."""


class NoRoom(KneadflowError):
    """The user has as many jobs as the site allows."""


class Refused(KneadflowError):
    pass


@dataclass(frozen=True)
class JobState:
    id: str
    state: str
    reason: str = ""
    label: str = ""

    @property
    def ended(self) -> bool:
        return self.state in _ENDED


class Slurm:
    def __init__(self, settings: SlurmSettings) -> None:
        self.settings = settings
        # sbatch alone would heed the first variable, and its jobs would then be where no other command looks.
        inherited = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
        cluster = settings.cluster or inherited.partition(",")[0]
        self._place = [f"--clusters={cluster}"] if cluster and cluster != "all" else []

    def submit(self, script: str, name: str, label: str, logs: Path, cores: int, minutes: int) -> str:
        """The job's id. Each setting is an option, since a variable would win over a line of the script."""
        settings = self.settings
        options = {"job-name": name, "comment": label, "output": f"{str(logs).replace('%', '%%')}/%j.log"}
        options |= {"nodes": "1", "ntasks": "1", "cpus-per-task": str(cores), "time": str(minutes)}
        options |= {"mem": f"{settings.megabytes}M"}
        options |= {key: value for key in ("partition", "account", "qos") if (value := getattr(settings, key))}
        flags = [f"--{key}={value}" for key, value in options.items()]
        try:
            answer = self._run("sbatch", "--parsable", "--no-requeue", *flags, text=script)
        except NoAnswer as error:
            if _FULL.search(str(error)) and not _OVER_A_LIMIT.search(str(error)):
                raise NoRoom(str(error)) from None
            if not _SILENT.search(str(error)):
                raise Refused(f"SLURM refused a job; check the cluster settings\n{error}") from None
            raise
        if found := re.search(r"^(\d+)(;\S+)?$", answer, re.MULTILINE):
            return found[1]
        raise NoAnswer(f"sbatch gave no job id: {answer.strip()}")

    def named(self, names: Sequence[str]) -> list[JobState]:
        """This user's jobs of these names, in hidden partitions too."""
        selection = ("--all", "--states=all", f"--user={os.getuid()}", f"--name={','.join(names)}")
        lines = self._run("squeue", "--noheader", *selection, "--format=%i|%T|%r|%k").splitlines()
        return [JobState(*row) for line in lines if len(row := line.strip().split("|", 3)) == 4]

    def state_of(self, job: str) -> JobState:
        """Of a job that the list leaves out. It has ended only if SLURM says so, or says that it knows no such job."""
        try:
            answer = self._run("scontrol", "--all", "show", "job", job)
        except NoAnswer as error:
            if "invalid job id" in str(error).lower():
                return JobState(job, "FORGOTTEN")
            raise
        if found := re.search(r"\bJobState=(\S+)\s+Reason=(\S+)", answer):
            return JobState(job, found[1], found[2])
        raise NoAnswer(f"scontrol gave no state of job {job}")

    def cancel(self, jobs: Sequence[str]) -> None:
        self._run("scancel", "--quiet", *jobs)

    def _run(self, program: str, *arguments: str, text: str = "") -> str:
        command = [program, *self._place, *arguments]
        log.debug(f"running {shlex.join(command)}")
        variables = {
            name: value for name, value in os.environ.items() if name in _KEPT or not name.startswith(_SLURMS_OWN)
        }
        try:
            done = subprocess.run(
                command,
                input=text,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=min(_COMMAND_SECONDS, max(self.settings.patience_seconds, 10)),
                env=variables,
                start_new_session=True,  # so that a second Ctrl-C cannot stop a cancellation
            )
        except subprocess.TimeoutExpired:
            raise NoAnswer(f"{program} gave no answer") from None
        except FileNotFoundError:
            raise KneadflowError(f"{program} is not on the PATH; run on a SLURM login node, or locally") from None
        if done.returncode:
            raise NoAnswer((done.stderr + done.stdout).strip() or f"{program} gave no answer")
        return done.stdout
