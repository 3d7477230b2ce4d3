"""Snakemake's SLURM executor, made to outlast a cluster's faults.

The stock executor turns resources into `sbatch` calls. This one adds the watch that never loses sight of a job, and
lets a large scan's driver submit workers with the resources of its rule.
"""

import asyncio
import logging
import os
import re
import shlex
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from kneadflow.base.counts import count_of
from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.process.progress import WaitReporter
from kneadflow.scan.clusters.commands import NoAnswer, Refused, disturbing_variables, submission_error
from kneadflow.scan.clusters.failures import BadNodes, end_of_log
from kneadflow.scan.clusters.watch import JobWatch, SlurmJob, job_name
from kneadflow.workflow import internals
from kneadflow.workflow.execution.drivers import excluded_nodes, export_workers
from kneadflow.workflow.execution.job_names import job_names
from kneadflow.workflow.execution.job_script import job_script, recorded_status
from kneadflow.workflow.execution.local_executor import DriverExecutor
from kneadflow.workflow.execution.request import Request
from kneadflow.workflow.execution.run import Run
from kneadflow.workflow.rules.study import plain_errors
from kneadflow.workflow.stages.programs import workers_variable

_TICK_SECONDS = 0.2


class SlurmExecutor(internals.StockSlurmExecutor):  # type: ignore[misc]
    """Submits and watches jobs in Snakemake's status thread, so that at most one submission is unconfirmed."""

    wait: bool  # The stock executor checks on jobs for as long as this holds.

    def __init__(self, workflow: Any, logger: Any, run: Run) -> None:
        flags = workflow.executor_settings
        _refuse_what_cannot_be_honoured(workflow)
        flags.no_requeue = not flags.requeue
        flags.pass_command_as_script = True  # With --wrap, the login node's shell would expand the job's text.
        for name in disturbing_variables():
            del os.environ[name]

        self._run = run
        self._site = run.site
        self._settings = run.site.settings.model_copy(update={"cluster": _only_cluster(workflow, run)})
        self._watch = JobWatch(
            self._settings,
            job_name(run.folders[0]),
            shortest_poll=flags.init_seconds_before_status_checks,
            accounting=flags.status_command == "sacct",
        )
        self._bad_nodes = BadNodes()
        self._report = WaitReporter()
        self._waiting: deque[Any] = deque()
        self._requests: dict[SlurmJob, Request] = {}
        self._local_drivers: set[Any] = set()
        self._free_retries: set[Any] = set()  # These jobs are begun again without using up an attempt.
        self._hopeless: set[Any] = set()  # These jobs are not tried again.
        self._answer = ""  # This is the job id or the error that the stock executor last reported.
        self._has_script = False

        run.begin(self._settings)
        JobWatch(self._settings, *job_names(run.folders)).clear_leftovers()
        self._watch.clear_leftovers()
        self._local = DriverExecutor(workflow, logger, run)
        super().__init__(workflow, logger)
        self.run_uuid = "_".join(filter(None, [flags.jobname_prefix, self._watch.names[0]]))
        logger.info(f"SLURM job name: {self.run_uuid}")

    def run_jobs(self, jobs: list[Any]) -> None:
        self._run.stop_on_signals()
        for job in jobs:
            if driver := self._run.driver_of(job):
                with plain_errors():
                    export_workers(self, Request(job, self._site), driver, self._settings)
            if driver and self._settings.driver == "local":
                self._local_drivers.add(job)
                self._local.run_jobs([job])
            else:
                self.run_job_pre(job)
                self._waiting.append(job)

    async def sleep(self) -> None:
        """Pause only briefly between checks, since the watch decides how often SLURM is asked."""
        await asyncio.sleep(_TICK_SECONDS)

    async def check_active_jobs(self, active_jobs: list[SubmittedJobInfo]) -> AsyncIterator[SubmittedJobInfo]:
        try:
            for job in self._watch.refresh(progressing=bool(self._local_drivers)):
                if request := self._requests.pop(job, None):
                    self._report_end(job, request)
            for job in list(self._requests):
                if cause := self._watch.why_hopeless(job):
                    self._watch.dismiss(job)
                    self._give_up(self._requests.pop(job).job, cause)
            while self._waiting and self._watch.may_submit and self.wait:
                self._submit(self._waiting.popleft())
        except KneadflowError as error:
            self.workflow.scheduler.executor_error_callback(WorkflowError(str(error)))
            self.wait = False
        if queue := self._watch.queue_report():
            self._report(f"SLURM: {count_of(len(self._watch.jobs), 'job')} of rules{queue}")
        unfinished = [request.job for request in self._requests.values()]
        for info in active_jobs:
            if info.job in unfinished:
                yield info

    def _submit(self, job: Any) -> None:
        request = Request(job, self._site)
        if self._run.driver_of(job):
            request.shrink_to_driver(self._settings)
        excluded = [f"--exclude={node}" for node in excluded_nodes(self.workflow.executor_settings)]
        request.add_options(
            self._bad_nodes.options([*self._settings.sbatch_options, *excluded, *request.extra_options])
        )
        try:
            submitted = self._watch.submit(partial(self._sbatch, request))
        except Refused as error:
            if not self._bad_nodes.readmit():
                self._give_up(job, str(error))
                return
            submitted = None
        if submitted:
            self._requests[submitted] = request
            super().report_job_submission(SubmittedJobInfo(job, submitted.id))
        else:
            self._waiting.append(job)

    def _sbatch(self, request: Request) -> str:
        """Let the stock executor submit a job. It answers through one of the two methods below."""
        self._has_script = False
        self.logger.addFilter(_has_no_traceback)
        try:
            self.run_job(request)
        finally:
            self.logger.removeFilter(_has_no_traceback)
        if self._answer.isdigit():
            return self._answer
        if (message := internals.sbatch_message(self._answer)) is not None:
            raise submission_error(message)
        # The script is the last thing that is made before `sbatch` runs, so with one the job may exist.
        raise NoAnswer(self._answer) if self._has_script else Refused(self._answer)

    def report_job_submission(self, job_info: SubmittedJobInfo, register_job: bool = True) -> None:
        self._answer = str(job_info.external_jobid)

    def report_job_error(self, job_info: SubmittedJobInfo, msg: str | None = None, **details: Any) -> None:
        self._answer = str(msg)

    def _report_end(self, job: SlurmJob, request: Request) -> None:
        """Tell Snakemake that a job succeeded or failed, or begin it again if the cluster was at fault."""
        info = SubmittedJobInfo(request.job, job.id)
        status = recorded_status(self.tmpdir, job.id)
        log = internals.job_log(self, request, job.id)
        if status is not None:
            self._bad_nodes.note_start()
        if status == 0:
            if not self.workflow.executor_settings.keep_successful_logs:
                with suppress(OSError):
                    log.unlink()
            self.report_job_success(info)
        elif job.was_taken_away or (job.state == "TIMEOUT" and self._run.driver_of(request.job)):
            self._try_again(job, request)  # A driver keeps what it has done, so its time limit is no failure.
        elif job.state in ("TIMEOUT", "OUT_OF_MEMORY"):
            super().report_job_error(info, f"Job {job.id} was {job.state}; raise walltime or memory. ")
        elif status is not None:
            super().report_job_error(info, f"Job {job.id} was {job.state}. ", aux_logs=[str(log)])
        else:
            self._bad_nodes.note_death(job, log)
            if self._bad_nodes.are_everywhere:
                self._give_up(request.job, f"jobs die on every node; check prologue. {end_of_log(job, log)}")
            else:
                self._try_again(job, request)

    def _try_again(self, job: SlurmJob, request: Request) -> None:
        self.logger.warning(f"SLURM: job {job.id} was {job.state}, so this is begun again: {request.name}")
        self._free_retries.add(request.job)
        internals.fail_silently(self.workflow, request.job)

    def _give_up(self, job: Any, cause: str) -> None:
        self.logger.error(f"kneadflow: error: {Request(job, self._site).name}: {cause}")
        self._hopeless.add(job)
        internals.fail_silently(self.workflow, job)

    def handle_job_success(self, job: Any) -> None:
        self._local_drivers.discard(job)

    def handle_job_error(self, job: Any) -> None:
        """Cancel a failed job's workers, and set its count of attempts.

        Snakemake calls this just before it decides on a retry and frees the job's share of the limit.
        """
        if driver := self._run.driver_of(job):
            JobWatch(self._settings, job_name(driver.folder)).close()  # A driver that was killed has left its workers.
        if job in self._free_retries:
            internals.give_back_attempt(job)
        elif job in self._hopeless or job in self._local_drivers:  # A driver has already tried all that can help.
            internals.use_up_attempts(job)
        self._free_retries.discard(job)
        self._local_drivers.discard(job)

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """Yield the option for the account. The stock executor would guess or check it, which needs accounting."""
        account = job.resources.get("slurm_account")
        yield shlex.join(["--account", re.split(r"[,\s]+", str(account))[0]]) if account else ""

    def get_partition_arg(self, job: Any) -> str:
        """Return the option for any partition that is chosen, followed by `sbatch_options`.

        The stock executor would ask SLURM for the default partition. `sbatch_options` go here so that resources win.
        """
        has_table = self.workflow.executor_settings.partition_config or os.environ.get("SNAKEMAKE_SLURM_PARTITIONS")
        partition = super().get_partition_arg(job) if job.resources.get("slurm_partition") or has_table else ""
        return f"{partition} {shlex.join(self._settings.sbatch_options)}"

    def additional_general_args(self) -> str:
        """Leave out `srun`, which fails while the controller is away and would run a group's rules one by one."""
        return ""

    def format_job_exec(self, job: Any) -> str:
        driver = self._run.driver_of(job.job)
        variables = [workers_variable(driver.rule, driver.store)] if driver else []
        script = job_script(super().format_job_exec(job), job, self._site, self.tmpdir, variables)
        self._has_script = True
        return script

    def get_snakefile(self) -> Path:
        """Return a Path, since Snakemake quotes one for the shell, and a string only as Python does."""
        return Path(super().get_snakefile())

    def get_python_executable(self) -> str:
        return shlex.quote(super().get_python_executable())

    def cancel_jobs(self, active_jobs: list[SubmittedJobInfo]) -> None:
        """Do nothing, since the end of the run cancels the jobs by name, which also finds any that is unconfirmed."""

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            self._local.cancel()


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def _refuse_what_cannot_be_honoured(workflow: Any) -> None:
    flags = workflow.executor_settings
    if flags.array_jobs:
        raise InputError("--slurm-array-jobs: arrays cannot be watched; bundle the rules with --groups instead")
    if flags.status_attempts != type(flags).status_attempts:
        raise InputError("--slurm-status-attempts: SLURM is asked until it answers; set `patience` in cluster.yaml")
    if workflow.remote_execution_settings.immediate_submit:
        raise InputError("--immediate-submit: Snakemake must stay to watch the jobs; run it under nohup or tmux")


def _only_cluster(workflow: Any, run: Run) -> str | None:
    """Return the one cluster of all jobs. Those that a killed run left can be found only if they are in one place."""
    clusters = {Request(job, run.site).cluster for job in internals.jobs_to_run(workflow) if not job.is_local}
    if len(clusters) > 1:
        raise InputError("the rules go to several clusters; set one for all, as `cluster` in cluster.yaml")
    return clusters.pop() if clusters else run.site.settings.cluster
