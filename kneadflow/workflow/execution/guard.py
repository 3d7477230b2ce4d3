"""The process that owns a run's results folders, and outlives a killed Snakemake for long enough to clear up.

It is started as `python -m kneadflow.workflow.execution.guard SLURM FOLDER…`, where SLURM is empty or holds the cluster
settings as JSON.
"""

import os
import select
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from kneadflow.process.lease import HEARTBEAT_SECONDS, Lease
from kneadflow.process.program import run_program
from kneadflow.workflow.execution import lifeline


def guard(slurm: str, folders: list[Path]) -> None:
    """Hold the folders until Snakemake, which has the other end of our standard input, is gone."""
    with suppress(BrokenPipeError), ExitStack() as stack:
        leases = []
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
            leases.append(stack.enter_context(Lease(folder / ".lock", folder, "running a workflow in this folder")))
        if slurm:
            stack.callback(_cancel_jobs, slurm, folders)
        address = stack.enter_context(lifeline.offered())
        for lease in leases:
            stack.callback(lease.announce_end)
        os.write(sys.stdout.fileno(), f"{address}\n".encode())
        while not select.select([sys.stdin], [], [], HEARTBEAT_SECONDS)[0]:
            for lease in leases:
                lease.check()


def _cancel_jobs(slurm: str, folders: list[Path]) -> None:
    from kneadflow.scan.clusters.settings import SlurmSettings  # A local run need not wait for these imports.
    from kneadflow.scan.clusters.watch import JobWatch
    from kneadflow.workflow.execution.job_names import job_names

    JobWatch(SlurmSettings.model_validate_json(slurm), *job_names(folders)).close()


if __name__ == "__main__":
    raise SystemExit(run_program(partial(guard, sys.argv[1], [Path(folder) for folder in sys.argv[2:]])))
