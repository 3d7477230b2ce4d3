"""Hands the resources of a large scan's rule on to its workers."""

import os
import shlex
from types import SimpleNamespace
from typing import Any

from snakemake.iocontainers import InputFiles, Wildcards
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import set_gres_string

from kneadflow.scan.clusters.settings import SlurmSettings, WorkflowWorkers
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
    """Return the size of the job or the workers of a `rule` for one scan, before any job exists."""
    site = jobs.site
    if not site.is_slurm:
        return site.settings.model_copy(update={"jobs": 1})
    wildcards = Wildcards(fromdict={"scan": scan, "fingerprint": jobs.study.scans[scan].fingerprint})
    resources = rule.expand_resources(wildcards, InputFiles(), attempt=1, skip_evaluation={"_nodes"})
    job = SimpleNamespace(name=rule.name, resources=resources, is_group=lambda: False)
    with plain_errors():
        settings = worker_settings(Request(job, site), site.settings)
    if name == "evaluate" and jobs.study.device(scan) == "gpu":
        granted = min(jobs.slurm_jobs(name)(wildcards, settings.cores), site.workflow.nodes)
        return settings.model_copy(update={"jobs": _workers_among(granted, settings)})
    return settings


def export_workers(executor: Any, request: Request, driver: Driver, settings: SlurmSettings) -> None:
    """Put the settings of a driver's workers into an environment variable.

    They are not a param of the rule, because a new walltime would then make every figure again.
    """
    fields = dict.fromkeys(("run_uuid", "slurm_logfile", "workdir"), "")  # The driver names its jobs and their logs.
    fields["comment_str"] = f"workers_{request.wildcards.scan}"
    fields["account"] = next(executor.get_account_arg(request))
    fields["partition"] = executor.get_partition_arg(request)
    flags = executor.workflow.executor_settings
    excluded = set(filter(None, (flags.exclude_failed_nodes or "").replace(" ", "").split(",")))
    command = get_submit_command(request, fields, flags, excluded) + set_gres_string(request)

    keys = worker_settings(request, settings).model_dump()
    keys["options"] = shlex.split(command)[1:]
    keys["name_prefix"] = f"{flags.jobname_prefix}_" if flags.jobname_prefix else ""
    keys["driver"] = "local"
    keys["jobs"] = _workers_among(request.amounts["_nodes"], settings)
    os.environ[workers_variable(driver.rule, driver.store)] = WorkflowWorkers.checked(keys).model_dump_json()


def _workers_among(jobs: int, settings: SlurmSettings) -> int:
    return jobs - 1 if settings.driver == "job" else jobs
