"""Hands the resources of a large scan's rule on to its workers."""

import os
from typing import Any

from kneadflow.scan.clusters.settings import SlurmSettings, WorkflowWorkers
from kneadflow.workflow import internals
from kneadflow.workflow.execution.request import Request
from kneadflow.workflow.execution.scan_jobs import Driver, ScanJobs
from kneadflow.workflow.rules.study import plain_errors
from kneadflow.workflow.stages.programs import workers_variable


def worker_settings(request: Request, settings: SlurmSettings) -> SlurmSettings:
    """Return the cluster settings, with the size and the partition that the rule's resources ask for."""
    keys = settings.model_dump(exclude={"memory_per_cpu"})
    keys["cores"] = request.cores
    keys["memory"] = f"{request.megabytes}M" if request.megabytes else "none"
    keys["walltime"] = f"{request.amounts.get('runtime') or settings.minutes}m"
    keys["partition"] = request.amounts.get("slurm_partition")
    return SlurmSettings.checked(keys, f"the resources of {request.name}")


def expected_workers(name: str, rule: Any, jobs: ScanJobs, scan: str) -> SlurmSettings:
    """Return the size of the job or the workers of an entry of `rules` for one scan, before any job exists."""
    site = jobs.site
    if not site.is_slurm:
        return site.settings.model_copy(update={"jobs": 1})
    job = internals.first_attempt(rule, {"scan": scan, "fingerprint": jobs.study.scans[scan].fingerprint})
    with plain_errors():
        settings = worker_settings(Request(job, site), site.settings)
    if name == "evaluate" and jobs.study.device(scan) == "gpu":
        granted = min(jobs.busy_jobs(name, scan, settings.cores), site.workflow.nodes)
        return settings.model_copy(update={"jobs": _workers_among(granted, settings)})
    return settings


def export_workers(executor: Any, request: Request, driver: Driver, settings: SlurmSettings) -> None:
    """Put the settings of a driver's workers into an environment variable.

    They are not a param of the rule, because a new walltime would then make every figure again.
    """
    flags = executor.workflow.executor_settings
    comment = f"workers_{request.wildcards.scan}"
    keys = worker_settings(request, settings).model_dump()
    keys["options"] = internals.sbatch_options(executor, request, comment, excluded_nodes(flags))
    keys["name_prefix"] = f"{flags.jobname_prefix}_" if flags.jobname_prefix else ""
    keys["driver"] = "local"
    keys["jobs"] = _workers_among(request.amounts["_nodes"], settings)
    os.environ[workers_variable(driver.rule, driver.store)] = WorkflowWorkers.checked(keys).model_dump_json()


def excluded_nodes(flags: Any) -> list[str]:
    """Name the nodes of `--slurm-exclude-failed-nodes`."""
    return (flags.exclude_failed_nodes or "").replace(",", " ").split()


def _workers_among(jobs: int, settings: SlurmSettings) -> int:
    return jobs - 1 if settings.driver == "job" else jobs
