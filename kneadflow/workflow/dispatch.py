"""Shares a workflow's SLURM jobs between pilots, which run its stages, and the workers of its scans.

All jobs are counted here, so that there are never more than the setting `jobs` allows.
"""

import shlex
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from os import environ
from pathlib import Path
from typing import Self

from kneadflow.base.errors import KneadflowError
from kneadflow.base.lease import is_running
from kneadflow.base.log import logger
from kneadflow.base.progress import Reporter
from kneadflow.scan.clusters.fleet import Fleet, Job, clear_leftovers, job_name
from kneadflow.workflow.board import Board, Ticket
from kneadflow.workflow.stages import CLUSTER_VARIABLE, cluster_settings

log = logger(__name__)

_STAGE_MEGABYTES = 1000  # that one may need, of the memory which the stages in a pilot share
_LINGER, _LINGER_IN_THE_WAY = 60, 5  # seconds that an idle pilot is kept, without and with a scan that lacks jobs
_BACKLOG_SECONDS = 30  # that stages wait for busy pilots, before another is asked for
_FRESH = 0.5  # of its walltime, for which a pilot takes new stages
_STRIKES = 3


@dataclass
class _Pilot:
    job: Job
    is_shared: bool
    tickets: list[str] = field(default_factory=list)
    started: float | None = None
    last_busy: float = field(default_factory=time.monotonic)
    ordered: list[str] | None = None


class Dispatcher:
    def __init__(self, results: Path, board: Board) -> None:
        self._results, self._board, self._settings = results, board, cluster_settings()[0]
        self._fleet = Fleet(self._settings, [job_name(results)], results.resolve() / "logs" / "jobs")
        self._slots = max(min(self._settings.cores, self._settings.megabytes // _STAGE_MEGABYTES), 1)
        self._tickets: dict[str, Ticket] = {}
        self._finished: set[str] = set()
        self._allowances: Counter[str] = Counter()
        self._pilots: dict[str, _Pilot] = {}
        self._losses: Counter[str] = Counter()
        self._stillborn, self._last_arrival = 0, time.monotonic()
        self._failure: str | None = None
        self._report = Reporter()

    def __enter__(self) -> Self:
        clear_leftovers(self._settings, [job_name(self._results)])  # first, since a driver in one would submit more
        if stores := [folder.with_suffix(".zarr") for folder in self._results.glob("scans/*/*.jobs")]:
            clear_leftovers(self._settings, [*map(job_name, stores)])
        return self

    def __exit__(self, *exception: object) -> None:
        self._fleet.close()
        if names := [*map(self._workers_of, self._allowances)]:
            Fleet(self._settings, names).close()

    def tend(self) -> None:
        """Once SLURM has failed for good, every ticket ends with the cause."""
        try:
            self._read_board()
            if self._failure is None:
                for job in self._fleet.refresh(progressing=any(each.started for each in self._pilots.values())):
                    self._bury(job)
                self._assign()
                self._share_out()
                self._give_orders()
        except KneadflowError as error:
            self._failure = str(error)
        for name in self._open() if self._failure else ():
            self._fail(name, str(self._failure))

    def _open(self) -> list[str]:
        return [name for name in self._tickets if name not in self._finished]

    def _fail(self, name: str, cause: str) -> None:
        self._board.say(name, f"kneadflow: error: {cause}")
        self._board.write(name, "status", 1)
        self._finished.add(name)

    def _read_board(self) -> None:
        posted = self._board.names("ticket")
        new = {
            name: ticket
            for name in posted - self._tickets.keys() - self._finished
            if (ticket := self._board.ticket(name))
        }
        self._tickets |= dict(sorted(new.items(), key=lambda entry: entry[1].posted))
        self._finished |= self._board.names("status")
        self._finished |= {
            name for name in self._open() if name not in posted or not is_running(self._tickets[name].poster)
        }
        ready = self._board.names("ready")
        for label, pilot in self._pilots.items():
            if pilot.started is None and label in ready:
                pilot.started = pilot.last_busy = self._last_arrival = time.monotonic()
                self._stillborn = 0
            if pilot.tickets:
                pilot.last_busy = time.monotonic()
            pilot.tickets = [name for name in pilot.tickets if name not in self._finished]
        for name in self._finished & self._allowances.keys() if self._failure is None else ():
            self._release(name)

    def _release(self, name: str) -> None:
        """A scan's jobs are free for others only once they are gone, which a killed driver has not seen to."""
        self._board.write(name, "allowance", 0)
        clear_leftovers(self._settings, [self._workers_of(name)])
        del self._allowances[name]

    def _workers_of(self, name: str) -> str:
        return job_name(Path(self._tickets[name].store or ""))

    def _bury(self, job: Job) -> None:
        pilot = self._pilots.pop(job.label, None)
        if pilot is None or job.unwanted:
            return
        lost = [name for name in pilot.tickets if self._board.read(name, "status") is None]
        for name in lost:
            self._board.say(name, f"SLURM: job {job.id} was {job.state}, so this is begun again in another")
        if job.was_taken_away:
            return
        if pilot.started is None and job.label not in self._board.names("ready"):
            self._stillborn += 1
            if self._stillborn >= _STRIKES:
                raise KneadflowError(f"jobs die as they start; check prologue. {self._fleet.last_words(job)}")
            return
        # A driver keeps what it has done, so running out of time is no failure of its own.
        for name in lost if pilot.is_shared or job.state != "TIMEOUT" else ():
            self._losses[name] += 1
            if self._losses[name] >= _STRIKES:
                self._fail(name, f"its job keeps ending; raise walltime or memory. {self._fleet.last_words(job)}")

    def _waiting(self, place: str) -> list[str]:
        placed = {name for pilot in self._pilots.values() for name in pilot.tickets}
        return [name for name in self._open() if self._tickets[name].place == place and name not in placed]

    def _weight(self, name: str) -> int:
        """One that has lost a job gets the next to itself."""
        return self._slots if self._losses[name] else min(self._tickets[name].threads, self._slots)

    def _is_fresh(self, pilot: _Pilot) -> bool:
        age = 0 if pilot.started is None else time.monotonic() - pilot.started
        return pilot.is_shared and not pilot.job.unwanted and age < _FRESH * 60 * self._settings.minutes

    def _assign(self) -> None:
        for name in self._waiting("shared"):
            for pilot in filter(self._is_fresh, self._pilots.values()):
                if pilot.started and sum(map(self._weight, [name, *pilot.tickets])) <= self._slots:
                    pilot.tickets.append(name)
                    break

    def _share_out(self) -> None:
        now, stages = time.monotonic(), self._waiting("shared")
        fresh = [pilot for pilot in self._pilots.values() if self._is_fresh(pilot)]
        if stages and not fresh:
            self._launch()
        scans = [name for name in self._open() if self._tickets[name].place != "shared"]
        for name in scans:
            ticket = self._tickets[name]
            needs_job = name in self._waiting("own")
            has_room = self._free() >= 1 + (ticket.workers > 0 and not self._allowances[name])
            if needs_job and not (has_room and self._launch(name)):
                continue
            if more := max(min(ticket.workers - self._allowances[name], self._free()), 0):
                self._allowances[name] += more
                self._board.write(name, "allowance", self._allowances[name])
        if stages and fresh and all(pilot.started for pilot in fresh):
            oldest = min(time.time() - self._tickets[name].posted for name in stages)
            if min(oldest, now - self._last_arrival) > _BACKLOG_SECONDS:
                self._launch()
        in_the_way = any(self._allowances[name] < self._tickets[name].workers for name in scans)
        for pilot in self._pilots.values():
            is_wanted = self._is_fresh(pilot) and (
                stages or now - pilot.last_busy < (_LINGER_IN_THE_WAY if in_the_way else _LINGER)
            )
            if not (pilot.tickets or is_wanted or pilot.job.unwanted):
                self._fleet.dismiss(pilot.job)
        if queue := self._fleet.queue_report():
            self._report(f"SLURM: {sum(bool(each.started) for each in self._pilots.values())} jobs run stages{queue}")

    def _free(self) -> int:
        return self._settings.jobs - len(self._fleet.jobs) - self._allowances.total()

    def _launch(self, only: str | None = None) -> bool:
        """Submit a pilot, for all stages or `only` for one driver."""
        if self._free() < 1 or not self._fleet.may_submit:
            return False
        settings, label = self._settings, self._fleet.new_label()
        command = [sys.executable, "-m", "kneadflow.workflow.pilot", str(self._board.folder), label]
        lines = [
            "#!/usr/bin/env bash",
            *settings.prologue,
            f"cd {shlex.quote(str(Path.cwd()))}",
            f"exec {shlex.join(command)}",
        ]
        size = (1, settings.driver_minutes) if only else (settings.cores, settings.minutes)
        self._fleet.submit(label, "\n".join([*lines, ""]), *size)
        if label in self._fleet.jobs:
            self._pilots[label] = _Pilot(self._fleet.jobs[label], only is None, [only] if only else [])
        return label in self._pilots

    def _give_orders(self) -> None:
        for label, pilot in self._pilots.items():
            if pilot.tickets != pilot.ordered:
                self._board.write(label, "orders", {"tickets": pilot.tickets, "cluster": environ[CLUSTER_VARIABLE]})
                pilot.ordered = list(pilot.tickets)
