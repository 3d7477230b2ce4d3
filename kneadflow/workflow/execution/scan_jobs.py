"""Decides the threads and the groups of a study's rules, and each scan's share of the limit of jobs."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from kneadflow.base.errors import KneadflowError
from kneadflow.scan.cards import THREADS_PER_CARD, useful_cards
from kneadflow.scan.cost import cost_of
from kneadflow.scan.grid import Partition
from kneadflow.workflow.execution.site import Site
from kneadflow.workflow.rules.study import Study, plain_errors
from kneadflow.workflow.stages.programs import Plan

SHARED = "small_"  # This prefix marks our groups, whose rules share one job of the usual size.
_POINTS_PER_THREAD = 15_000
_LEAST_TO_SHARE = 3  # A limit of so many jobs has room for a driver, a worker and a small rule.
_CHUNKS_PER_THREAD = 2  # A worker is not worth its start for fewer chunks than this.


class ScanJobs:
    """The threads, groups and numbers of SLURM jobs that the rules of one study use on one site."""

    def __init__(self, study: Study, site: Site) -> None:
        self.study = study
        self.site = site
        self._is_large: dict[str, bool] = {}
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

    def has_driver(self, scan: str) -> bool:
        """Tell whether a driver hands the scan's chunks to workers, as opposed to the rule's job computing them."""
        if not self.site.is_slurm:
            return False
        if self.study.device(scan) == "gpu":
            return True
        if scan not in self._is_large:  # The answer must not change when a timing is repeated.
            self._is_large[scan] = self._plan(scan).core_seconds >= self.site.settings.small_scan_seconds
        return bool(self.study.config.scheduler) or self._is_large[scan]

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

    def slurm_jobs(self, wildcards: Any, threads: int) -> int:
        """Count the jobs that a scan keeps busy. Snakemake lowers this to its limit, and waits until they are free."""
        if self.study.config.scheduler or not self.has_driver(wildcards.scan):
            return 1
        definition = self.study.scans[wildcards.scan]
        partition = Partition(definition.shape, self._plan(wildcards.scan).chunk_shape)
        if self.device(wildcards) == "gpu":
            worker = self.site.settings.model_copy(update={"cores": threads})
            with plain_errors():
                workers = useful_cards(definition, partition, len(partition), worker)
        else:
            workers = -(-len(partition) // (_CHUNKS_PER_THREAD * threads))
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
        return bool(missing) or not all(map(self.has_driver, unfinished))

    def group(self, name: str, scans: Callable[[Any], Iterable[str]] | None = None) -> Callable[[Any], str | None]:
        """Return a rule's `group:`. A job that needs a large scan has none, so that no small result waits for it.

        `scans` names the scans that a job needs, from its wildcards. By default it is the wildcard `scan`.
        """

        def group_of(wildcards: Any) -> str | None:
            needed = scans(wildcards) if scans else [wildcards["scan"]]
            return SHARED + name if self.site.is_slurm and not any(map(self.has_driver, needed)) else None

        return group_of
