"""The cluster that a workflow runs on: cluster.yaml, under Snakemake's own flags and profiles."""

import sys
from pathlib import Path
from typing import Any

from snakemake.utils import available_cpu_count

from kneadflow.base.errors import InputError
from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.workflow import internals

STAGE_MEGABYTES = 1000  # Each of the small rules that share a job may take this much of its memory.
_CLUSTER_FILE = "cluster.yaml"
_USUAL_PROFILE = "slurm"

Amount = int | str


class Site:
    """The defaults for the jobs of one workflow, however many studies it holds."""

    def __init__(self, workflow: Any) -> None:
        _require_files_in_place(workflow.storage_settings)
        self.workflow = workflow
        self.has_gpu_scans = False  # Each study that has one sets this.
        self._invocation = internals.Invocation.of(workflow)
        self._given_defaults = internals.GivenDefaults(workflow)
        self.settings = self._read_settings() if workflow.is_main_process else SlurmSettings()
        if self.is_slurm:
            self._set_limits()
        if self.is_slurm or not workflow.is_main_process:
            self._given_defaults.drop_automatic_memory()  # It must not overrule `memory`.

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
        usual = [Path(folder, _USUAL_PROFILE, _CLUSTER_FILE) for folder in (".", self._invocation.folder)]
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
            internals.set_limit(workflow, "nodes", self.settings.jobs)
        if self.settings.driver == "job" and workflow.nodes == 1:
            raise InputError("--jobs: a driver in a job leaves no job for a worker; raise it to 2 or more")
        if workflow.resource_settings.cores == available_cpu_count():
            wanted = [workflow.cores, self.settings.cores, *internals.given_threads(workflow)]
            internals.set_limit(workflow, "cores", max(wanted))

    def is_set_for(self, rule: str, name: str) -> bool:
        """Tell whether `--set-resources` sets a resource of a rule."""
        return name in self.workflow.resource_settings.overwrite_resources.get(rule, {})

    @property
    def usual_partition(self) -> str | None:
        """The partition of a job whose rule says nothing of it."""
        given = self._given_defaults.constant("slurm_partition")
        return self.settings.partition if given is None else str(given)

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
            "clusters": None if self._given_defaults.has("cluster", "slurm_cluster") else settings.cluster,
        }
        if self._given_defaults.has("mem_mb_per_cpu"):
            defaults["mem_mb"] = None
        return {name: amount for name, amount in defaults.items() if amount and not self._given_defaults.has(name)}

    def resources(self) -> dict[str, Amount]:
        """Return the `resources:` of our rules. Within a job they say how many rules fit into its memory."""
        if self.is_remote:
            return self.defaults()
        if self.workflow.remote_exec and not self._given_defaults.has("mem_mb"):
            return {"mem_mb": STAGE_MEGABYTES}
        return {}


def _require_files_in_place(storage: Any) -> None:
    """Refuse storage that would keep the results apart from the stores, which every worker writes in place."""
    if storage.default_storage_provider not in (None, "fs"):
        raise InputError(
            f"--default-storage-provider: scans cannot be kept in {storage.default_storage_provider}, since they need "
            "a file system that all nodes share; leave it out, or name the storage in your own rules"
        )
    if storage.default_storage_provider and Path(storage.default_storage_prefix or "") != Path():
        raise InputError("--default-storage-prefix: it cannot move the scans; set `results` in the config instead")
