"""The cluster that a workflow runs on: cluster.yaml, under Snakemake's own flags and profiles."""

import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from snakemake.resources import Resource, Resources
from snakemake.utils import available_cpu_count

from kneadflow.base.errors import InputError
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.workflow.execution.invocation import Invocation

STAGE_MEGABYTES = 1000  # Each of the small rules that share a job may take this much of its memory.
_CLUSTER_FILE = "cluster.yaml"
_USUAL_PROFILE = "slurm"

Amount = int | str


class Site:
    """The defaults for the jobs of one workflow, however many studies it holds."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self.has_gpu_scans = False  # Each study that has one sets this.
        self._invocation = Invocation.of(workflow)
        self._given_defaults = Resources.from_mapping(workflow.resource_settings.default_resources or {})
        self.settings = self._read_settings() if workflow.is_main_process else SlurmSettings()
        if self.is_slurm:
            self._set_limits()
        if self.is_slurm or not workflow.is_main_process:
            self._drop_automatic_memory()

    @property
    def _executor(self) -> str:
        plugin = self.workflow.executor_plugin
        return self._invocation.executor or (plugin.name if plugin else "local")

    @property
    def is_slurm(self) -> bool:
        """Whether this process submits jobs to SLURM, or would if this were no dry run."""
        return self._executor == "slurm"

    @property
    def is_remote(self) -> bool:
        """Whether this process submits jobs through any executor, or would if this were no dry run."""
        return self.workflow.is_main_process and self._executor not in ("local", "dryrun", "touch")

    def _read_settings(self) -> SlurmSettings:
        """Read a profile's cluster.yaml. A profile with none, such as a site's, leaves the study's own in force."""
        of_profiles = [folder / _CLUSTER_FILE for folder in reversed(self._invocation.profiles)]
        usual = [Path(folder, _USUAL_PROFILE, _CLUSTER_FILE) for folder in (".", self.workflow.rundir)]
        path = next(filter(Path.exists, of_profiles + usual), None)
        settings = SlurmSettings.read(path) if path else SlurmSettings()
        if path in of_profiles and self.is_remote and not self.is_slurm and settings.prologue:
            raise InputError(f"{path}: prologue: needs the executor slurm; move its commands to --precommand")
        return settings.with_site_defaults() if self.is_slurm else settings

    def _set_limits(self) -> None:
        """Set Snakemake's limits of jobs and cores.

        `jobs: unlimited` leaves the limit to cluster.yaml, and `cores: all` must not mean the login node's cores.
        """
        workflow = self.workflow
        if workflow.nodes == sys.maxsize:
            workflow.register_resource("_nodes", self.settings.jobs)
        if self.settings.driver == "job" and workflow.nodes == 1:
            raise InputError("--jobs: a driver in a job leaves no job for a worker; raise it to 2 or more")
        if workflow.resource_settings.cores == available_cpu_count():
            threads = [getattr(each, "raw", each) for each in workflow.resource_settings.overwrite_threads.values()]
            wanted = [workflow.cores, self.settings.cores, *(each for each in threads if isinstance(each, int))]
            workflow.register_resource("_cores", max(wanted))

    def _drop_automatic_memory(self) -> None:
        """Remove the default memory that Snakemake adds to any `--default-resources`. It must not overrule `memory`."""
        for resources in (self._given_defaults, *(rule.resources for rule in self.workflow.rules)):
            if _is_automatic_memory(resources.get("mem_mb")):
                resources["mem_mb"] = None

    def _is_given(self, *names: str) -> bool:
        """Tell whether `--default-resources` sets any of these resources."""
        found = map(self._given_defaults.get, names)
        return any(each.is_evaluable() or each.value is not None for each in found)

    def is_set_for(self, rule: str, name: str) -> bool:
        """Tell whether `--set-resources` sets a resource of a rule."""
        return name in self.workflow.resource_settings.overwrite_resources.get(rule, {})

    @property
    def usual_partition(self) -> str | None:
        """The partition of a job whose rule says nothing of it."""
        given = self._given_defaults.get("slurm_partition")
        return self.settings.partition if given.is_evaluable() or given.value is None else str(given.value)

    def defaults(self) -> dict[str, Amount]:
        """Return cluster.yaml as Snakemake's resources, without those that `--default-resources` decides."""
        settings = self.settings
        flags = (self._invocation.flags or self.workflow.executor_settings) if self.is_slurm else None
        defaults: dict[str, Amount | None] = {
            "mem_mb": settings.job_megabytes,
            "runtime": settings.minutes,
            "slurm_partition": None if getattr(flags, "partition_config", None) else settings.partition,
            "slurm_account": None if getattr(flags, "no_account", False) else settings.account,
            "qos": None if getattr(flags, "qos", None) else settings.qos,
            "clusters": None if self._is_given("cluster", "slurm_cluster") else settings.cluster,
        }
        if self._is_given("mem_mb_per_cpu"):
            defaults["mem_mb"] = None
        return {name: amount for name, amount in defaults.items() if amount and not self._is_given(name)}

    def resources(self) -> dict[str, Amount]:
        """Return the `resources:` of our rules. Within a job they say how many rules fit into its memory."""
        if self.is_remote:
            return self.defaults()
        return {"mem_mb": STAGE_MEGABYTES} if self.workflow.remote_exec and not self._is_given("mem_mb") else {}


def _is_automatic_memory(memory: Resource) -> bool:
    """Tell whether a memory is Snakemake's own default. That has no mark, so it is recognised by its values."""
    if not memory.is_evaluable() or memory.raw is not None:
        return False
    automatic = Resources.default("full")["mem_mb"]
    job = {"attempt": 1, "threads": 1, "rulename": "", "async_run": None}
    inputs = [SimpleNamespace(size_mb=size) for size in (0, 1234, 10**6)]
    return all(
        memory.evaluate(None, input=each, **job) == automatic.evaluate(None, input=each, **job) for each in inputs
    )
