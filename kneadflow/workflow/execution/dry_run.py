"""What a dry run tells of a study: the needs of each rule that has work left, and whatever will not fit."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask.utils import format_bytes, format_time

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.scan.cost import cost_of
from kneadflow.scan.estimate import estimate, hours_text, room_warnings
from kneadflow.scan.grid import Partition
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.stored import kept_share
from kneadflow.scan.store.store import Store
from kneadflow.workflow.execution.drivers import expected_workers
from kneadflow.workflow.execution.scan_jobs import ScanJobs
from kneadflow.workflow.rules.needs import (
    Needs,
    centres_needs,
    diagram_needs,
    loops_needs,
    pictures_needs,
    reduce_needs,
)
from kneadflow.workflow.rules.study import plain_errors

# Besides more of the cluster, these keys lessen what a rule needs.
_LESS_MEMORY = {
    "reduce": "lower cores, or list fewer q or reductions",
    "loops": "lower cores or loops.depth",
    "pictures": "lower reduced_points, or list fewer q",
}
_FLOATS_PER_WORD = 1.3  # The values of words compress less well than the words do, by this factor.


@dataclass(frozen=True)
class _Job:
    """One job that is still to run, with the size that the cluster gives to it or to each of its workers."""

    rule: str
    needs: Needs
    size: SlurmSettings
    share_left: float = 1

    def __str__(self) -> str:
        needs = self.needs
        return (
            f"{self.rule}: about {hours_text(self.share_left * needs.seconds / 3600)} core-hours, "
            f"{format_bytes(round(needs.size))} and {needs.files:,} files; "
            f"{format_bytes(round(needs.memory(self.size.cores)))} of memory"
        )

    def warnings(self) -> Iterator[str]:
        size = self.size
        memory = self.needs.memory(size.cores)
        if size.megabytes and memory > size.megabytes * 2**20:
            cures = ", or ".join(filter(None, ["raise memory", _LESS_MEMORY.get(self.rule)]))
            yield f"{self.rule} needs about {format_bytes(round(memory))} of memory; {cures}"
        seconds = self.needs.seconds / max(self.needs.tasks, 1)
        if seconds > 60 * size.minutes:
            yield f"{self.rule} needs about {format_time(seconds)} in one piece; raise walltime"


def print_estimates(jobs: ScanJobs, rules: Any) -> None:
    """Tell what the unfinished work will take, in the jobs that the workflow's `rules` ask for."""
    with plain_errors():
        for line in _DryRun(jobs, rules).lines():
            print(line, file=sys.stderr)


class _DryRun:
    """Counts up the room that a study needs, as it describes one job after another."""

    def __init__(self, jobs: ScanJobs, rules: Any) -> None:
        self._jobs = jobs
        self._rules = rules
        self._study = jobs.study
        self._size = 0.0
        self._files = 0

    def lines(self) -> Iterator[str]:
        study = self._study
        for name in study.scans:
            yield from self._of_scan(name)
        for name, curves in study.curves.items():
            if self._is_missing(study.diagram(name)):
                job = _Job("diagram", diagram_needs(len(curves)), self._jobs.site.settings)
                yield from self._of_job(job, f"{name}: ")
        if self._files:
            yield f"in all: about {format_bytes(round(self._size))} and {self._files:,} files more"
            cures = dict.fromkeys(("fewer_bytes", "fewer_files"), "lower the scans' reduced_points")
            for warning in room_warnings(Path(study.on_disk(study.results)), self._size, self._files, **cures):
                yield f"  warning: {warning}"

    def _is_missing(self, path: str) -> bool:
        return not Path(self._study.on_disk(path)).exists()

    def _size_for(self, rule: str, scan: str) -> SlurmSettings:
        name = f"pictures_{scan}" if rule == "pictures" else rule
        return expected_workers(rule, getattr(self._rules, name), self._jobs, scan)

    def _of_scan(self, name: str) -> Iterator[str]:
        study = self._study
        path = Path(study.store(name))
        is_new = self._is_missing(study.marker(name))
        if is_new:
            found = estimate(study.scans[name], path, self._size_for("evaluate", name), device=study.device(name))
            self._size += found.size * found.points_left / found.points
            self._files += round(found.files * found.points_left / found.points)
            yield f"{name}: {found}"
        partition = found.partition if is_new else Store(path).partition
        for job in self._later_jobs(name, partition, is_new=is_new):
            yield from self._of_job(job, "  " if is_new else f"{name}: ")

    def _later_jobs(self, name: str, partition: Partition, *, is_new: bool) -> Iterator[_Job]:
        study = self._study
        scan = study.scans[name]
        q = study.config.q
        left = float(is_new or self._is_missing(study.reduced(name)))
        if not is_new and Level.coarsest(scan.shape).number:
            left = 1 - kept_share(Store(study.store(name)), scan.pictures, q, scan.reduced_points)
        if left:
            compression = cost_of(scan).size / scan.method.bytes_stored * (_FLOATS_PER_WORD if scan.words else 1)
            needs = reduce_needs(scan, partition, q, min(compression, 1))
            yield _Job("reduce", needs, self._size_for("reduce", name), left)
        if scan.loops and (is_new or self._is_missing(study.loops(name))):
            yield _Job("loops", loops_needs(scan), self._size_for("loops", name))
        if scan.centres and (is_new or self._is_missing(study.centres(name))):
            yield _Job("centres", centres_needs(scan), self._size_for("centres", name))
        pictures = study.pictures(name)
        if left or any(map(self._is_missing, pictures)):
            yield _Job("pictures", pictures_needs(scan, q, len(pictures)), self._size_for("pictures", name))

    def _of_job(self, job: _Job, prefix: str) -> Iterator[str]:
        self._size += job.share_left * job.needs.size
        self._files += math.ceil(job.share_left * job.needs.files)
        yield f"{prefix}{job}"
        yield from (f"  warning: {warning}" for warning in job.warnings())
