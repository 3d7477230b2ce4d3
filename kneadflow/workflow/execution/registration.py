"""Puts our executors in the place of the stock ones, for the one workflow that includes our rules.

They keep the stock names, so that `--slurm-*` and every profile with `executor: slurm` apply to them.
"""

from collections.abc import Callable
from typing import Any

from kneadflow.workflow import internals
from kneadflow.workflow.config.sources import ConfigSources
from kneadflow.workflow.execution.local_executor import LocalExecutor
from kneadflow.workflow.execution.run import Run
from kneadflow.workflow.execution.scan_jobs import ScanJobs
from kneadflow.workflow.execution.site import Site
from kneadflow.workflow.execution.slurm_executor import SlurmExecutor
from kneadflow.workflow.rules.study import Study, plain_errors

_runs: dict[int, Run] = {}  # The key is the id of a workflow, which its run keeps alive.


def register(workflow: Any) -> ScanJobs:
    """Read the config, and add its study to the workflow's run. Nothing starts until Snakemake makes its executor."""
    with plain_errors():
        sources = ConfigSources(workflow)
        study = Study(sources.load(), internals.module_prefixer(workflow))
        run = _runs.get(id(workflow)) or _new_run(workflow)
    run.config_sources.append(sources)
    run.studies.append(ScanJobs(study, run.site))
    return run.studies[-1]


def _new_run(workflow: Any) -> Run:
    run = Run(Site(workflow))
    _runs[id(workflow)] = run
    _substitute("local", LocalExecutor, run)
    _substitute("slurm", SlurmExecutor, run)
    _substitute("dryrun", None, run)
    return run


def _substitute(name: str, ours: Callable[[Any, Any, Run], Any] | None, run: Run) -> None:
    """Replace the stock executor of this name with `ours`, and add the checks that need every Snakefile to be read.

    If `ours` is None, the stock executor stays and only the checks are added.
    """

    def factory_for(stock: Any) -> type:
        class Factory(stock):  # type: ignore[misc]
            """Creates the executor. It is a subclass because Snakemake tells executors apart by their base."""

            def __new__(cls, workflow: Any, logger: Any) -> Any:
                if workflow is not run.site.workflow:
                    return stock(workflow, logger)
                with plain_errors():
                    for sources in run.config_sources:
                        sources.require_unchanged()
                    return ours(workflow, logger, run) if ours else stock(workflow, logger)

        return Factory

    internals.subclass_executor(name, factory_for)
