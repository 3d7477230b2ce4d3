"""Tracks SLURM jobs on a controller that may fail at any moment. Snakemake or dask-jobqueue submits them.

A job counts until SLURM says that it has ended. One whose submission got no answer counts too, until it has turned up
or has clearly not. Whatever fails is tried again, ever more rarely, for as long as the setting `patience` allows.
"""

import hashlib
import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from kneadflow.base.errors import KneadflowError
from kneadflow.base.log import logger
from kneadflow.process.progress import WaitReporter
from kneadflow.scan.clusters.commands import ENDED, TAKEN_AWAY, JobState, NoAnswer, NoRoom, Refused, Slurm
from kneadflow.scan.clusters.reasons import is_permanent
from kneadflow.scan.clusters.settings import SlurmSettings

log = logger(__name__)

_LONGEST_POLL_SECONDS = 30
_RETRY_SECONDS = (2, 60)
_ARRIVAL_SECONDS = 10  # After this long with answers, a job that sbatch did not confirm is taken not to exist.
_GRACE_SECONDS = 120  # A job may take this long to clear up, or to lose a reason that would keep it waiting for ever.
_MOST_REFUSALS = 3


def job_name(place: Path) -> str:
    """Name the jobs that work for a store or a folder, so that a later run finds those of one that was killed."""
    return f"kneadflow-{hashlib.sha256(bytes(place.resolve())).hexdigest()[:10]}"


@dataclass(eq=False)
class SlurmJob:
    """A job that counts against the limit. Its `id` is empty until SLURM has told it."""

    id: str = ""
    state: str = "PENDING"
    reason: str = ""
    nodes: str = ""
    partition: str = ""  # A site's plugin may have put others in the place of the one that was asked for.
    unwanted: bool = False
    since: float = field(default_factory=time.monotonic)  # The state and the reason have held since this time.

    @property
    def was_taken_away(self) -> bool:
        """Whether the job ended for an outside cause, which says nothing against the settings or the work."""
        return self.state in TAKEN_AWAY


class JobWatch:
    """Watches all jobs of the given names, and cancels any among them that it was not told of."""

    def __init__(self, settings: SlurmSettings, *names: str, shortest_poll: int = 1, accounting: bool = False) -> None:
        self.settings = settings
        self.slurm = Slurm(settings, accounting)
        self.names = names
        self.jobs: list[SlurmJob] = []
        self._seen: set[str] = set()
        self._hung: set[str] = set()
        self._report = WaitReporter()
        self._shortest_poll = shortest_poll
        self._interval = shortest_poll
        self._next_poll = 0.0
        self._silent_since = math.inf
        self._delay = 0
        self._next_submission = 0.0
        self._turned_down_since = math.inf
        self._refusals_left = 1  # A refusal of the very first job is surely about the settings.

    @property
    def may_submit(self) -> bool:
        return time.monotonic() >= self._next_submission and all(job.id for job in self.jobs)

    def submit(self, sbatch: Callable[[], str]) -> SlurmJob | None:
        """Call `sbatch`, which returns a job's id. None means that there is surely no job, and it is worth retrying."""
        job = SlurmJob()
        self.jobs.append(job)  # The job counts before it is submitted, in case of Ctrl-C.
        self.look_soon()
        try:
            job.id = sbatch()
        except NoAnswer as error:
            job.since = time.monotonic()
            self._back_off(error)
        except (NoRoom, Refused) as error:
            self.jobs.remove(job)
            self._back_off(error)
            return None
        else:
            self._seen.add(job.id)
            self._note_acceptance()
        return job

    def _note_acceptance(self) -> None:
        self._delay = 0
        self._turned_down_since = math.inf
        self._refusals_left = _MOST_REFUSALS

    def _back_off(self, error: KneadflowError) -> None:
        """Delay the next submission after one has failed, or raise if there is no point in trying again.

        While other jobs are alive the work goes on, and a refusal may be only a limit of the site.
        """
        now = time.monotonic()
        if any(job.id for job in self.jobs):
            self._turned_down_since = math.inf
        else:
            self._turned_down_since = min(self._turned_down_since, now)
            if isinstance(error, Refused):
                self._refusals_left -= 1
                if self._refusals_left <= 0:
                    raise error
        if now - self._turned_down_since > self.settings.patience_seconds:
            raise KneadflowError(f"SLURM has taken no job for {self.settings.patience}; run again later\n{error}")
        self._delay = min(max(2 * self._delay, _RETRY_SECONDS[0]), _RETRY_SECONDS[1])
        self._next_submission = now + self._delay
        self._report(f"SLURM took no job, and will be asked again: {error}")

    def dismiss(self, job: SlurmJob) -> None:
        """Cancel a job at each poll, until SLURM confirms its end."""
        job.unwanted = True
        self.look_soon()

    def look_soon(self) -> None:
        """Bring the next poll forward. SLURM is asked often while jobs come and go, and ever more rarely otherwise."""
        if self._silent_since == math.inf:
            self._interval = self._shortest_poll
            self._next_poll = min(self._next_poll, time.monotonic() + self._interval)

    def refresh(self, *, progressing: bool = False) -> list[SlurmJob]:
        """Ask SLURM if it is time to, and return the jobs that have ended. `progressing` work is never given up."""
        if not self.jobs or time.monotonic() < self._next_poll:
            return []
        ended = self._poll()
        if not progressing and time.monotonic() - self._silent_since > self.settings.patience_seconds:
            raise KneadflowError(f"SLURM has not answered for {self.settings.patience}; run again once it does")
        return ended

    def why_hopeless(self, job: SlurmJob) -> str | None:
        """Say why a job can never start. SLURM gives such reasons in passing too, and for one of several partitions."""
        if job.unwanted or job.state != "PENDING":
            return None
        has_several_partitions = "," in job.partition
        if has_several_partitions or not is_permanent(job.reason):
            return None
        if time.monotonic() - job.since < min(_GRACE_SECONDS, self.settings.patience_seconds):
            return None
        return f"SLURM will never start job {job.id} ({job.reason}); check the cluster settings"

    def queue_report(self) -> str:
        reasons = Counter(job.reason for job in self.jobs if job.state == "PENDING" and job.reason)
        return "".join(f", {count} waiting in the queue ({reason})" for reason, count in sorted(reasons.items()))

    def _poll(self) -> list[SlurmJob]:
        """Cancel the unwanted jobs, update the state of all, and return those that have ended."""
        try:
            if unwanted := [job.id for job in self.jobs if job.unwanted and job.id]:
                with suppress(NoAnswer):  # The list of jobs below shows whether scancel worked.
                    self.slurm.run("scancel", "--quiet", *unwanted)
            listed = {each.id: each for each in self.slurm.named(self.names)}
            self._add_unknown_jobs(listed)
            for job in self.jobs:
                self._update(job, listed)
        except NoAnswer as error:
            self._silent_since = min(self._silent_since, time.monotonic())
            self._interval *= 2
            self._report(f"SLURM does not answer, and will be asked again: {error}")
            for job in self.jobs:
                job.since = time.monotonic()
        else:
            self._silent_since = math.inf
            self._interval += 1
        self._interval = min(self._interval, max(self._shortest_poll, _LONGEST_POLL_SECONDS))
        self._next_poll = time.monotonic() + self._interval
        ended = [job for job in self.jobs if job.state in ENDED]
        self.jobs = [job for job in self.jobs if job.state not in ENDED]
        return ended

    def _add_unknown_jobs(self, listed: dict[str, JobState]) -> None:
        """Match an unknown job in SLURM's list with the unconfirmed submission, or else mark it for cancelling.

        Only one submission is unconfirmed at a time, so a job that is new in the list must be that one.
        """
        for job_id in listed.keys() - {job.id for job in self.jobs} - self._hung:
            unconfirmed = next((job for job in self.jobs if not job.id), None)
            if unconfirmed and job_id not in self._seen:
                unconfirmed.id = job_id
                self._note_acceptance()
            elif listed[job_id].state not in ENDED:
                self.jobs.append(SlurmJob(job_id, unwanted=True))
        self._seen.update(listed)

    def _update(self, job: SlurmJob, listed: dict[str, JobState]) -> None:
        seconds = time.monotonic() - job.since
        if not job.id:
            if seconds > _ARRIVAL_SECONDS:
                job.state = "NEVER_ARRIVED"
            return
        found = listed.get(job.id) or self.slurm.state_of(job.id)
        job.nodes = found.nodes or job.nodes
        job.partition = found.partition or job.partition
        if (found.state, found.reason) != (job.state, job.reason):
            job.state = found.state
            job.reason = found.reason
            job.since = time.monotonic()
        elif job.state == "COMPLETING" and seconds > _GRACE_SECONDS:
            job.state = "HUNG"
            self._hung.add(job.id)

    def clear_leftovers(self) -> None:
        """Cancel what a killed run left, and wait until it can write nothing more."""
        if not self._cancel_all(self.settings.patience_seconds):
            raise KneadflowError(
                f"SLURM has not confirmed for {self.settings.patience} that no earlier job is left; "
                "run again once it answers"
            )

    def close(self) -> None:
        """Cancel every job at the end of a run, and warn if SLURM does not confirm it."""
        if not self._cancel_all(min(_GRACE_SECONDS, self.settings.patience_seconds)):
            log.warning(f"SLURM: jobs may be left; the next run cancels them, as does `scancel --name={self.names[0]}`")

    def _cancel_all(self, seconds: float) -> bool:
        """Cancel every job, and tell whether SLURM confirmed within `seconds` that none is left."""
        deadline = time.monotonic() + seconds
        self._interval = 1
        while True:
            for job in self.jobs:
                job.unwanted = True
            self._poll()
            if not self.jobs and self._silent_since == math.inf:
                return True
            if time.monotonic() > deadline:
                return False
            time.sleep(min(self._interval / 4, _RETRY_SECONDS[0]))
