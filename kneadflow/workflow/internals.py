"""All that kneadflow uses of Snakemake and its SLURM plugin beyond their settings and the interface of executors.

An upgrade may remove any of it. tests/workflow/test_internals.py then names what has gone.
"""

import inspect
import re
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import snakemake_executor_plugin_slurm as slurm_plugin
from snakemake.cli import args_to_api, get_profile_dir
from snakemake.common.configfile import load_configfile
from snakemake.executors import local
from snakemake.iocontainers import InputFiles, ResourceList, Wildcards
from snakemake.resources import Resource, Resources
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import set_gres_string
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

StockLocalExecutor = local.Executor
StockSlurmExecutor = slurm_plugin.Executor

_SBATCH_MESSAGE = re.compile(r"The error message was '(.*?)'\.\n +sbatch call", re.DOTALL)


@dataclass(frozen=True)
class Invocation:
    """How Snakemake was started. Through its Python API, it has no profiles and tells its executor only later."""

    folder: Path
    executor: str | None = None
    flags: Any = None  # These are the executor's own, such as --slurm-qos.
    profiles: tuple[Path, ...] = ()

    @classmethod
    def of(cls, workflow: Any) -> Self:
        """Find the executor and the profiles on the call stack, since Snakemake tells a Snakefile neither."""
        folder = Path(workflow.rundir)
        arguments = _parsed_arguments()
        if arguments is None:
            return cls(folder)
        names = arguments.profile or []
        if isinstance(names, str):
            names = [names]
        with chdir(folder):  # A profile is named from where Snakemake started, and not from `--directory`.
            found = [get_profile_dir(name) for name in names]
            profiles = tuple(each[0].resolve() for each in found if each)
            flags = ExecutorPluginRegistry().get_plugin(arguments.executor).get_settings(arguments)
        return cls(folder, arguments.executor, flags, profiles)


def _parsed_arguments() -> Namespace | None:
    frame = inspect.currentframe()
    while frame and frame.f_code is not args_to_api.__code__:
        frame = frame.f_back
    return frame.f_locals["args"] if frame else None


def subclass_executor(name: str, subclass_of: Callable[[Any], type]) -> None:
    """Put a subclass in the place of the executor that is registered under this name."""
    plugins = ExecutorPluginRegistry().plugins
    plugins[name] = replace(plugins[name], executor=subclass_of(plugins[name].executor))


def config_files(workflow: Any) -> list[Path]:
    """List the files of `configfile:` and then those of `--configfile`, unless a module was given another config."""
    if workflow.config != workflow.modifier_stack[0].globals["config"]:
        return []
    given = list(workflow.config_settings.configfiles)
    declared = [] if workflow.config_settings.replace_workflow_config else workflow.configfiles[len(given) :]
    return [Path(file) for file in (*declared, *given)]


def read_config(file: Path) -> dict[str, Any]:
    """Read a config file as Snakemake does."""
    return dict(load_configfile(file))


def module_prefixer(workflow: Any) -> Callable[[str], str]:
    """Return the function that changes a path as the `prefix:` of the module that is being read does."""
    add_prefix: Callable[[str], str] = workflow.modifier.path_modifier.replace_prefix
    return add_prefix


def set_limit(workflow: Any, name: str, amount: int) -> None:
    """Change the limit of "nodes" or of "cores" that the command line has set."""
    workflow.register_resource(f"_{name}", amount)


def given_threads(workflow: Any) -> list[int]:
    """List the numbers that `--set-threads` gives."""
    threads = [getattr(each, "raw", each) for each in workflow.resource_settings.overwrite_threads.values()]
    return [each for each in threads if isinstance(each, int)]


class GivenDefaults:
    """The resources that `--default-resources` gives."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._resources = Resources.from_mapping(workflow.resource_settings.default_resources or {})

    def has(self, *names: str) -> bool:
        """Tell whether any of these resources is given."""
        found = map(self._resources.get, names)
        return any(each.is_evaluable() or each.value is not None for each in found)

    def constant(self, name: str) -> Any:
        """Return a resource's amount, or None if it is not given or depends on the job."""
        given = self._resources.get(name)
        return None if given.is_evaluable() else given.value

    def drop_automatic_memory(self) -> None:
        """Remove the memory that Snakemake adds to the given resources, from them and from the rules read so far."""
        for resources in (self._resources, *(rule.resources for rule in self._workflow.rules)):
            if _is_automatic_memory(resources.get("mem_mb")):
                resources["mem_mb"] = None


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


def as_resources(amounts: Mapping[str, Any]) -> Any:
    """Return amounts in the form in which a job has them."""
    return ResourceList(fromdict=amounts)


def first_attempt(proxy: Any, wildcards: Mapping[str, str]) -> Any:
    """Return the name and the resources of the job that an entry of `rules` would have, before any job exists."""
    rule = proxy.rule
    resources = rule.expand_resources(
        Wildcards(fromdict=wildcards), InputFiles(), attempt=1, skip_evaluation={"_nodes"}
    )
    return SimpleNamespace(name=rule.name, resources=resources, is_group=lambda: False)


def jobs_to_run(workflow: Any) -> Iterable[Any]:
    return list(workflow.dag.needrun_jobs())


def declared_outputs(job: Any) -> list[str]:
    """List a job's outputs as its rule names them, and not as the copies that a storage provider has it write."""
    return [path.storage_object.query if path.is_storage else str(path) for path in job.output]


def fetch_inputs(workflow: Any, job: Any) -> None:
    """Copy the inputs of a job from any storage provider to this machine."""
    workflow.async_run(workflow.dag.retrieve_storage_inputs(jobs=[job], also_missing_internal=True))


def store_outputs(workflow: Any, job: Any) -> None:
    """Copy the outputs of a job that has run on this machine to any storage provider."""
    if any(path.is_storage for path in job.output):
        workflow.async_run(workflow.dag.check_and_touch_output(job, wait=workflow.execution_settings.latency_wait))
        workflow.async_run(workflow.dag.handle_storage(job))


def fail_silently(workflow: Any, job: Any) -> None:
    """Tell the scheduler that a job has failed, without the report that the interface would print."""
    workflow.scheduler.error_callback(job)


def give_back_attempt(job: Any) -> None:
    job.attempt -= 1


def use_up_attempts(job: Any) -> None:
    job.attempt = job.restart_times + 1


def sbatch_options(executor: Any, job: Any, comment: str, excluded_nodes: Iterable[str]) -> list[str]:
    """List the options with which the stock executor would submit a job, with no name, log or working folder."""
    fields = dict.fromkeys(("run_uuid", "slurm_logfile", "workdir"), "")
    fields["comment_str"] = comment
    fields["account"] = next(executor.get_account_arg(job))
    fields["partition"] = executor.get_partition_arg(job)
    command = get_submit_command(job, fields, executor.workflow.executor_settings, set(excluded_nodes))
    return shlex.split(command + set_gres_string(job))[1:]


def sbatch_message(report: str) -> str | None:
    """Return what `sbatch` said, if the stock executor's report of a failed submission quotes it."""
    found = _SBATCH_MESSAGE.search(report)
    return found[1] if found else None


def job_log(executor: Any, job: Any, job_id: str) -> Path:
    """Return the file into which the stock executor has SLURM write a job's output."""
    kind = "group" if job.is_group() else "rule"
    return Path(executor.slurm_logdir, f"{kind}_{job.name}", slurm_plugin.get_job_wildcards(job), f"{job_id}.log")
