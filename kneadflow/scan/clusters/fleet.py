"""The SLURM jobs that one process is answerable for, on a controller that may fail at any moment.

A job counts until SLURM says that it has ended. One whose submission got no answer counts too, until it has turned up
or has clearly not. Whatever fails is tried again, ever more rarely, for as long as the setting `patience` allows.
"""

import hashlib
import math
import re
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.base.progress import Reporter
from kneadflow.base.threads import stop_if_unwanted
from kneadflow.scan.clusters.commands import JobState, NoAnswer, NoRoom, Refused, Slurm
from kneadflow.scan.clusters.settings import SlurmSettings

log = logger(__name__)

# SLURM is asked often while jobs come and go, and ever more rarely while nothing changes.
_POLL_SECONDS = (1, 30)
_RETRY_SECONDS = (2, 60)
_TURNING_UP = 10  # seconds of answers, after which a job that sbatch did not confirm is taken not to exist
_CLOSING = 120  # seconds that cancelled jobs are waited for, and that a job may take to clear up
_STRIKES = 3
_LOG_LINES = 12
# Reasons to wait that no change in the queue can lift.
_HOPELESS = re.compile(
    r"Partition(Time|Node)Limit|PartitionConfig|Invalid|NotAllowed|BadConstraints|Max\w*PerJob|QOSMin"
)


def job_name(place: Path) -> str:
    """Of all jobs that work for a store or a folder, by which a later run finds those of one that was killed."""
    return f"kneadflow-{hashlib.sha256(bytes(place.resolve())).hexdigest()[:10]}"


@dataclass
class Job:
    label: str
    id: str = ""  # unknown until SLURM has told it
    state: str = "PENDING"
    reason: str = ""
    unwanted: bool = False
    since: float = field(default_factory=time.monotonic)  # it has been in this state, or unheard of

    @property
    def was_taken_away(self) -> bool:
        """Then its end says nothing against the settings."""
        return self.state in ("CANCELLED", "PREEMPTED", "NODE_FAIL", "UNHEARD_OF")


class Fleet:
    """With no folder for `logs`, it submits nothing and takes over every job of these names, to cancel it."""

    def __init__(self, settings: SlurmSettings, names: Sequence[str], logs: Path | None = None) -> None:
        self.settings, self._slurm, self._names, self._logs = settings, Slurm(settings), names, logs
        self.jobs: dict[str, Job] = {}  # those that count, by label
        self._mark = uuid.uuid4().hex[:8] if logs else ""
        self._report = Reporter()
        self._interval, self._next_poll = float(_POLL_SECONDS[0]), 0.0
        self._delay, self._next_try = 0.0, 0.0
        self._silent_since = self._refused_since = math.inf
        self._refusals, self._ever_submitted = 0, False
        self._written_off: set[str] = set()

    def new_label(self) -> str:
        return f"{self._mark}-{uuid.uuid4().hex[:8]}"

    @property
    def may_submit(self) -> bool:
        return time.monotonic() >= self._next_try and all(job.id for job in self.jobs.values())

    def submit(self, label: str, script: str, cores: int, minutes: int) -> None:
        """Afterwards `jobs` has the label if there may be such a job."""
        assert self._logs
        self._logs.mkdir(parents=True, exist_ok=True)
        job = self.jobs[label] = Job(label)  # beforehand, in case of Ctrl-C
        self.look_soon()
        try:
            job.id = self._slurm.submit(script, self._names[0], label, self._logs, cores, minutes)
        except (NoAnswer, NoRoom, Refused) as error:
            job.since = time.monotonic()
            if not isinstance(error, NoAnswer):
                del self.jobs[label]
            self._back_off(error)
            return
        self._delay, self._refusals, self._refused_since, self._ever_submitted = 0, 0, math.inf, True
        log.info(f"SLURM: submitted job {job.id}")

    def _back_off(self, error: KneadflowError) -> None:
        """With other jobs alive the work goes on, and a refusal is only a limit of the site."""
        now, is_stuck = time.monotonic(), not any(job.id for job in self.jobs.values())
        self._refused_since = min(self._refused_since, now) if is_stuck else math.inf
        self._refusals += is_stuck and isinstance(error, Refused)
        if self._refusals >= (_STRIKES if self._ever_submitted else 1):
            raise error
        if now - self._refused_since > self.settings.patience_seconds:
            raise KneadflowError(f"SLURM has taken no job for {self.settings.patience}; run again later\n{error}")
        self._delay = min(max(2 * self._delay, _RETRY_SECONDS[0]), _RETRY_SECONDS[1])
        self._next_try = now + self._delay
        self._report(f"SLURM took no job, and will be asked again: {error}")

    def dismiss(self, job: Job) -> None:
        job.unwanted = True
        self.look_soon()

    def look_soon(self) -> None:
        if self._silent_since == math.inf:
            self._interval = _POLL_SECONDS[0]
            self._next_poll = min(self._next_poll, time.monotonic() + self._interval)

    def refresh(self, *, progressing: bool = False) -> list[Job]:
        """Ask SLURM if it is time to, and give the jobs that have ended. Work that is `progressing` is not given up."""
        if not self.jobs or time.monotonic() < self._next_poll:
            return []
        ended = self._poll()
        if not progressing and time.monotonic() - self._silent_since > self.settings.patience_seconds:
            raise KneadflowError(f"SLURM has not answered for {self.settings.patience}; run again once it does")
        for job in self.jobs.values():
            if self._is_hopeless(job):
                raise KneadflowError(f"SLURM will never start job {job.id} ({job.reason}); check the cluster settings")
        return ended

    def _is_hopeless(self, job: Job) -> bool:
        """SLURM gives such reasons in passing too, and of just one among several partitions."""
        has_lasted = time.monotonic() - job.since > min(_CLOSING, self.settings.patience_seconds)
        is_stuck = job.state == "PENDING" and bool(_HOPELESS.search(job.reason)) and has_lasted
        return is_stuck and not job.unwanted and "," not in (self.settings.partition or "")

    def _poll(self) -> list[Job]:
        try:
            if unwanted := [job.id for job in self.jobs.values() if job.unwanted and job.id]:
                with suppress(NoAnswer):  # the list shows whether it worked
                    self._slurm.cancel(unwanted)
            self._take_in(self._slurm.named(self._names))
        except NoAnswer as error:
            self._silent_since = min(self._silent_since, time.monotonic())
            self._interval = min(self._interval * 2, _POLL_SECONDS[1])
            self._report(f"SLURM does not answer, and will be asked again: {error}")
            for job in self.jobs.values():
                job.since = time.monotonic()
        else:
            self._silent_since, self._interval = math.inf, min(self._interval + 1, _POLL_SECONDS[1])
        self._next_poll = time.monotonic() + self._interval
        return [self.jobs.pop(job.label) for job in list(self.jobs.values()) if self._has_ended(job)]

    def _take_in(self, listed: list[JobState]) -> None:
        by_id = {each.id: each for each in listed}
        for each in listed:
            if each.id in self._written_off or any(job.id == each.id for job in self.jobs.values()):
                continue
            if each.label in self.jobs and not self.jobs[each.label].id:
                self.jobs[each.label].id = each.id
            elif each.label.startswith(self._mark) and not each.ended:
                self.jobs[each.id] = Job(each.id, each.id, unwanted=True)
        for job in self.jobs.values():
            if job.id:
                found = by_id.get(job.id) or self._slurm.state_of(job.id)
                job.since = job.since if found.state == job.state else time.monotonic()
                job.state, job.reason = found.state, found.reason
            elif time.monotonic() - job.since > _TURNING_UP:
                job.state = "UNHEARD_OF"

    def _has_ended(self, job: Job) -> bool:
        if job.state == "COMPLETING" and time.monotonic() - job.since > _CLOSING:  # its node hangs
            self._written_off.add(job.id)
        return job.state == "UNHEARD_OF" or job.id in self._written_off or JobState(job.id, job.state).ended

    def queue_report(self) -> str:
        reasons = Counter(job.reason for job in self.jobs.values() if job.state == "PENDING" and job.reason)
        return "".join(f", {count} waiting in the queue ({reason})" for reason, count in sorted(reasons.items()))

    def last_words(self, job: Job) -> str:
        assert self._logs
        path, lines = self._logs / f"{job.id}.log", []
        with suppress(OSError):
            lines = path.read_text(errors="replace").splitlines()[-_LOG_LINES:]
        opening = f"Job {job.id} was {job.state}, and {path}"
        if not lines:
            return f"{opening} is empty or missing; check that the compute nodes can write to that folder"
        return "\n".join([f"{opening} ends:", *lines])

    def drain(self, seconds: float) -> bool:
        """Cancel every job, and tell whether SLURM has confirmed within that time that they have ended."""
        deadline, self._interval = time.monotonic() + seconds, 0
        while True:
            for job in self.jobs.values():
                job.unwanted = True
            self._poll()
            if not self.jobs and self._silent_since == math.inf:
                return True
            if time.monotonic() > deadline:
                return False
            stop_if_unwanted()
            time.sleep(min(self._interval / 4, _RETRY_SECONDS[0]))

    def close(self) -> None:
        if (self.jobs or not self._logs) and not self.drain(min(_CLOSING, self.settings.patience_seconds)):
            log.warning(
                f"SLURM: jobs may be left; the next run cancels them, as does `scancel --name={self._names[0]}`"
            )


def clear_leftovers(settings: SlurmSettings, names: Sequence[str]) -> None:
    """Cancel what a killed run left, and wait until it can write nothing more."""
    if not Fleet(settings, names).drain(settings.patience_seconds):
        raise KneadflowError(
            f"SLURM has not confirmed for {settings.patience} that no earlier job is left; run again once it answers"
        )
