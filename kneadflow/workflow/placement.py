"""Where a rule's work is done.

To Snakemake every rule of ours is local. Under SLURM its command only posts a ticket, and the run's keeper has that
done in a job. The executor plugin would submit a job for each, and waits for ever on one that it loses sight of.
"""

import json
import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.workflow import run
from kneadflow.workflow.stages import CLUSTER_VARIABLE
from kneadflow.workflow.study import Study, plain_errors
from kneadflow.workflow.warm_start import start_server

CLUSTER_FILE = Path("slurm/cluster.yaml")
_POINTS_A_THREAD = 15_000


class Placement:
    def __init__(self, study: Study, workflow: Any) -> None:
        self.study, self.workflow = study, workflow
        with plain_errors():
            self.slurm = SlurmSettings.read(CLUSTER_FILE) if CLUSTER_FILE.exists() else SlurmSettings()
        cluster = {"slurm": self.slurm.model_dump(mode="json"), "scheduler": study.config.scheduler}
        os.environ[CLUSTER_VARIABLE] = json.dumps(cluster)

    @cached_property
    def on_slurm(self) -> bool:
        """Snakemake knows its executor only once the Snakefile is read, so the run begins when a rule first asks.

        That is before any job, and unlike `onstart` it cannot be replaced by a study's own Snakefile.
        """
        workflow = self.workflow
        if workflow.executor_plugin is None or workflow.dryrun or not workflow.is_main_process:
            return False
        if not run.start(self.study.results, on_slurm=workflow.non_local_exec):
            os._exit(1)  # Snakemake would bury the keeper's message under a traceback
        if workflow.local_exec:
            start_server()
        return bool(workflow.non_local_exec)

    def cores(self, scan: str) -> int:
        """For the stages of a scan. A small one is mostly start-up, which more threads would only watch."""
        useful = -(-math.prod(self.study.scans[scan].shape) // _POINTS_A_THREAD)
        return min(useful, self.slurm.cores if self.on_slurm else int(self.workflow.cores))

    def threads(self, scan: str | None = None) -> int:
        """That a rule takes of this machine."""
        return 1 if self.on_slurm or scan is None else self.cores(scan)

    def driver_threads(self, scan: str) -> int:
        return self.threads(None if self.study.config.scheduler else scan)

    def stage_threads(self, scan: str, threads: int) -> int:
        return self.cores(scan) if self.on_slurm else threads
