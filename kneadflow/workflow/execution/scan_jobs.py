"""Decides the threads and the groups of a study's rules, and each scan's share of the limit of jobs."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from kneadflow.base.errors import KneadflowError
from kneadflow.scan.cards import THREADS_PER_CARD, useful_cards
from kneadflow.scan.cost import cost_of
from kneadflow.scan.grid import Partition
from kneadflow.scan.store.parts_folders import parts_folder
from kneadflow.workflow.execution.site import Site
from kneadflow.workflow.rules.needs import Needs, loops_needs, reduce_needs
from kneadflow.workflow.rules.study import Study, plain_errors
from kneadflow.workflow.stages.programs import Plan

SHARED = "small_"  # This prefix marks our groups, whose rules share one job of the usual size.
_POINTS_PER_THREAD = 15_000
_LEAST_TO_SHARE = 3  # A limit of so many jobs has room for a driver, a worker and a small rule.
_CHUNKS_PER_THREAD = 2  # A worker is not worth its start for fewer chunks than this.


class Driver(NamedTuple):
    """The process that has workers run the job of one rule over the chunks of a store."""

    rule: str
    store: Path

    @property
    def folder(self) -> Path:
        """The folder that its workers fill, after which their SLURM jobs are named."""
        return self.store if self.rule == "evaluate" else parts_folder(self.store, self.rule)


class ScanJobs:
    """The threads, groups and numbers of SLURM jobs that the rules of one study use on one site."""

    def __init__(self, study: Study, site: Site) -> None:
        self.study = study
        self.site = site
        self._seconds: dict[tuple[str, str], float] = {}
        site.has_gpu_scans |= any(study.device(scan) == "gpu" for scan in study.scans)

    def threads(self, wildcards: Any) -> int:
        """Return the threads for work on a scan. A small one is mostly start-up, so it leaves cores to other rules."""
        if self.site.is_remote:
            return self.site.settings.cores
        useful = -(-math.prod(self.study.scans[wildcards.scan].shape) // _POINTS_PER_THREAD)
        return min(useful, int(self.site.workflow.cores))

    def scan_threads(self, wildcards: Any) -> int:
        """Return the threads of the rule `evaluate`. It needs only one if the config names a running Dask scheduler."""
        if self.study.config.scheduler:
            return 1
        if self.device(wildcards) == "gpu" and not self.site.is_remote:
            return THREADS_PER_CARD
        return self.threads(wildcards)

    def device(self, wildcards: Any) -> str:
        return self.study.device(wildcards.scan)

    def card_resources(self) -> dict[str, Any]:
        """Return the resource with which the rule `evaluate` asks any other executor for a card.

        Under SLURM the rule has none, since its workers ask for theirs.
        """
        if self.site.is_slurm or self.study.config.scheduler or not self.site.has_gpu_scans:
            return {}
        return {"gpu": lambda wildcards: int(self.device(wildcards) == "gpu")}

    def scheduler(self, rule: str) -> Callable[[Any], str]:
        """Return the resource with the address of the config's Dask scheduler, for work that is worth sending there."""

        def address(wildcards: Any) -> str:
            given = self.study.config.scheduler
            return given if given and (rule == "evaluate" or self._is_long(rule, wildcards.scan)) else "null"

        return address

    def has_driver(self, rule: str, scan: str) -> bool:
        """Tell whether a driver hands a rule's chunks to workers, as opposed to the rule's job computing them."""
        if not self.site.is_slurm:
            return False
        if rule == "evaluate" and (self.study.device(scan) == "gpu" or self.study.config.scheduler):
            return True
        return self._is_long(rule, scan)

    def _has_any_driver(self, scan: str) -> bool:
        return any(self.has_driver(rule, scan) for rule in self.study.chunk_rules(scan))

    def _is_long(self, rule: str, scan: str) -> bool:
        if (rule, scan) not in self._seconds:  # The answer must not change when a timing is repeated.
            self._seconds[rule, scan] = (
                self._plan(scan).core_seconds if rule == "evaluate" else self._needs(rule, scan).seconds
            )
        return self._seconds[rule, scan] >= self.site.settings.small_scan_seconds

    def _needs(self, rule: str, scan: str) -> Needs:
        entry = self.study.scans[scan]
        partition = Partition(entry.shape, self._plan(scan).chunk_shape)
        return reduce_needs(entry, partition, self.study.config.q) if rule == "reduce" else loops_needs(entry)

    def _plan(self, scan: str) -> Plan:
        """Read the scan's plan, or time a sample of the scan if the rule `partition` has not run yet."""
        path = Path(self.study.on_disk(self.study.plan(scan)))
        if path.exists():
            return Plan.read(path)
        definition = self.study.scans[scan]
        try:
            seconds = cost_of(definition).seconds * math.prod(definition.shape)
        except KneadflowError:  # The rule `partition` reports it.
            seconds = 0
        return Plan(definition.partition_for(self.study.device(scan)).chunk_shape, seconds)

    def slurm_jobs(self, rule: str) -> Callable[[Any, int], int]:
        """Return the resource `_nodes` of a rule. Snakemake lowers it to its limit, and waits until they are free."""
        return lambda wildcards, threads: self.busy_jobs(rule, wildcards.scan, threads)

    def busy_jobs(self, rule: str, scan: str, threads: int) -> int:
        """Return the number of SLURM jobs that a rule can keep busy with one scan."""
        if self.study.config.scheduler or not self.has_driver(rule, scan):
            return 1
        definition = self.study.scans[scan]
        partition = Partition(definition.shape, self._plan(scan).chunk_shape)
        if rule == "evaluate" and self.study.device(scan) == "gpu":
            worker = self.site.settings.model_copy(update={"cores": threads})
            with plain_errors():
                workers = useful_cards(definition, partition, len(partition), worker)
        else:
            tasks = len(partition) if rule == "evaluate" else self._needs(rule, scan).tasks
            workers = -(-tasks // (_CHUNKS_PER_THREAD * threads))
        wanted = workers + 1 if self.site.settings.driver == "job" else workers
        limit = int(self.site.workflow.nodes)
        if limit >= _LEAST_TO_SHARE and self._has_small_work:
            return min(wanted, limit - 1)
        return wanted

    @property
    def _has_small_work(self) -> bool:
        """Whether some results need no large scan. One job is then left free, so that neither waits for the other."""
        study = self.study
        unfinished = [scan for scan in study.scans if not Path(study.on_disk(study.marker(scan))).exists()]
        missing = [name for name in study.curves if not Path(study.on_disk(study.diagram(name))).exists()]
        return bool(missing) or not all(self.has_driver("evaluate", scan) for scan in unfinished)

    def group(self, name: str, scans: Callable[[Any], Iterable[str]] | None = None) -> Callable[[Any], str | None]:
        """Return a rule's `group:`. A job that needs a large scan has none, so that no small result waits for it.

        `scans` names the scans that a job needs, from its wildcards. By default it is the wildcard `scan`.
        """

        def group_of(wildcards: Any) -> str | None:
            needed = scans(wildcards) if scans else [wildcards["scan"]]
            return SHARED + name if self.site.is_slurm and not any(map(self._has_any_driver, needed)) else None

        return group_of
