"""What each rule asks of the machine or of SLURM, from the one file of cluster settings."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kneadflow.scan.clusters.settings import ClusterSettings, SlurmSettings
from kneadflow.workflow.stages import CLUSTER_VARIABLE
from kneadflow.workflow.study import Study, plain_errors

CLUSTER_FILE = Path("slurm/cluster.yaml")
_POINTS_A_THREAD = 15_000


class Placement:
    def __init__(self, study: Study, workflow: Any) -> None:
        self.study, self.workflow = study, workflow
        with plain_errors():
            self.slurm = SlurmSettings.read(CLUSTER_FILE) if CLUSTER_FILE.exists() else SlurmSettings()
        self.scheduler = study.config.scheduler
        self.driver_is_local = self.slurm.driver == "local"
        cluster = ClusterSettings(scheduler=self.scheduler) if self.scheduler else ClusterSettings(slurm=self.slurm)
        os.environ[CLUSTER_VARIABLE] = cluster.model_dump_json()
        # Snakemake's own limit cannot see the jobs that drivers submit. Every job is counted against this one.
        workflow.register_resource("slurm_jobs", self.slurm.jobs)

    @property
    def on_slurm(self) -> bool:
        """Known only once the Snakefile is read, which is why rules get functions and not values."""
        return bool(self.workflow.non_local_exec or self.workflow.remote_exec)

    @property
    def prologue(self) -> str:
        """Snakemake's strict mode comes after the user's lines, since `module load` trips over it."""
        lines = "".join(f"{line}\n" for line in self.slurm.prologue).replace("{", "{{").replace("}", "}}")
        return f"{lines}set -euo pipefail; "

    def threads(self, scan: str) -> int:
        """A small scan is mostly start-up, which more threads would only watch."""
        useful = -(-math.prod(self.study.scans[scan].shape) // _POINTS_A_THREAD)
        return min(useful, self.slurm.cores if self.on_slurm else int(self.workflow.cores))

    def driver_threads(self, scan: str) -> int:
        return 1 if self.on_slurm or self.scheduler else self.threads(scan)

    def worker_jobs(self, scan: str) -> int:
        """A small scan takes only the jobs that it can keep busy, and leaves the rest to others."""
        if not self.on_slurm or self.scheduler:
            return 0
        useful = -(-len(self.study.scans[scan].partition) // (2 * self.slurm.cores))
        return min(useful, self.slurm.jobs - (not self.driver_is_local))

    def resources(self, *, driver: bool = False) -> dict[str, Any]:
        slurm = self.slurm

        def jobs(wildcards: Any) -> int:
            if not self.on_slurm:
                return 0
            return self.worker_jobs(wildcards.scan) + (not self.driver_is_local) if driver else 1

        resources: dict[str, Callable[[Any], int] | int | str | None] = {
            "slurm_jobs": jobs,
            "slurm_partition": slurm.partition,
            "slurm_account": slurm.account,
            "qos": slurm.qos,
            "mem_mb": slurm.megabytes,
            "runtime": slurm.driver_minutes if driver else slurm.minutes,
        }
        return {name: value for name, value in resources.items() if value is not None}
