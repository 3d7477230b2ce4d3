"""The resources that are asked of SLURM for one of Snakemake's jobs."""

import shlex
from typing import Any

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.workflow import internals
from kneadflow.workflow.execution.scan_jobs import SHARED
from kneadflow.workflow.execution.site import Site

_CLUSTER_NAMES = ("cluster", "clusters", "slurm_cluster")
_MEMORY_NAMES = ("mem_mb", "mem_mb_per_cpu")
_CARD_NAMES = ("gpu", "gpu_model", "cpus_per_gpu", "tasks_per_gpu")


class Request:
    """A job as the stock executor sees it, with cluster.yaml filling the gaps in its resources."""

    def __init__(self, job: Any, site: Site) -> None:
        self.job = job
        self.is_shared = job.is_group() and job.groupid.startswith(SHARED)
        own = _largest(job.jobs, site.settings) if self.is_shared else dict(job.resources.items())
        defaults = site.defaults()
        if own.keys() & _CLUSTER_NAMES:
            defaults.pop("clusters", None)
        if site.settings.cpu_megabytes and not own.keys() & _MEMORY_NAMES:
            defaults["mem_mb_per_cpu"] = site.settings.cpu_megabytes
        self.amounts: dict[str, Any] = defaults | own
        self._site = site
        # One rule evaluates all scans, but what it says of cards is meant for those that use one.
        device = self.amounts.get("scan_device")
        if device == "cpu" and site.has_gpu_scans:
            self._drop_cards()
        if device == "gpu" and site.settings.gpu_partition and not site.is_set_for(job.name, "slurm_partition"):
            self.amounts["slurm_partition"] = site.settings.gpu_partition

    def __getattr__(self, name: str) -> Any:
        return getattr(self.job, name)

    @property
    def name(self) -> str:
        """The name of the job or its shared group. A list of rules could be too long to name the log's folder."""
        return str(self.job.groupid if self.is_shared else self.job.name)

    @property
    def rule(self) -> "Request":
        """The stock executor names a job's rule when a submission fails, but a group has none."""
        return self

    @property
    def resources(self) -> Any:
        return internals.as_resources(self.amounts)

    @property
    def threads(self) -> int:
        return int(self.amounts["_cores"])

    @property
    def cores(self) -> int:
        """The cores that the job gets. A negative `cpus_per_task` means that SLURM is not told."""
        cpus = int(self.amounts.get("cpus_per_task", 0))
        return cpus if cpus > 0 else self.threads

    @property
    def megabytes(self) -> int | None:
        if per_cpu := self.amounts.get("mem_mb_per_cpu"):
            return int(per_cpu * self.cores)
        return self.amounts.get("mem_mb") or None

    @property
    def cluster(self) -> str | None:
        return next((str(self.amounts[name]) for name in _CLUSTER_NAMES if self.amounts.get(name)), None)

    @property
    def extra_options(self) -> list[str]:
        return shlex.split(self.amounts.get("slurm_extra", ""))

    def add_options(self, options: list[str]) -> None:
        """Append options of `sbatch`, which then win over all others."""
        self.amounts["slurm_extra"] = f"{self.amounts.get('slurm_extra', '')} {shlex.join(options)}".strip()

    def shrink_to_driver(self, settings: SlurmSettings) -> None:
        """Ask for what a driver needs: one core and no card, for longer. The rule's resources are for the workers."""
        self.amounts |= {"_cores": 1, "runtime": settings.driver_minutes}
        self.amounts.pop("cpus_per_task", None)
        self._drop_cards()
        if self.amounts.get("scan_device") == "gpu":
            self.amounts["slurm_partition"] = self._site.usual_partition

    def _drop_cards(self) -> None:
        for name in _CARD_NAMES:
            self.amounts.pop(name, None)
        if str(self.amounts.get("gres")).startswith("gpu"):
            del self.amounts["gres"]


def _largest(jobs: Any, settings: SlurmSettings) -> dict[str, Any]:
    """Return the largest amount of each resource among the jobs of a group.

    Snakemake would add up their memory and their time, but small rules take turns in a job of one size.
    """
    amounts: dict[str, Any] = {}
    for job in jobs:
        for name, amount in job.resources.items():
            amounts[name] = max(amounts[name], amount) if isinstance(amounts.get(name), int) else amount
    if amounts["_cores"] == 1:
        amounts["_cores"] = min(len(jobs), settings.cores)
    return amounts
