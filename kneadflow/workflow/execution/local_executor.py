"""Snakemake's local executor, made to stop when it is told to and to start our stages at once."""

from typing import Any

from kneadflow.workflow import internals
from kneadflow.workflow.execution.run import Run


class LocalExecutor(internals.StockLocalExecutor):  # type: ignore[misc]
    """Runs the rules of a local run, the local rules beside any other executor, and the rules within a job."""

    def __init__(self, workflow: Any, logger: Any, run: Run) -> None:
        self._run = run
        run.begin()
        super().__init__(workflow, logger)

    def run_jobs(self, jobs: list[Any]) -> None:
        self._run.stop_on_signals()
        super().run_jobs(jobs)

    def cached_or_run(self, job: Any, run_func: Any, *arguments: Any) -> None:
        """Run a job. If it was stopped, raise KeyboardInterrupt, which Snakemake does not report as a failure."""
        try:
            super().cached_or_run(job, run_func, *arguments)
        except Exception:
            if self._run.is_ending:
                raise KeyboardInterrupt from None
            raise

    def cancel(self) -> None:
        """Stop the stages first, since the stock executor would wait for a running scan to finish."""
        self._run.end()
        super().cancel()


class DriverExecutor(LocalExecutor):
    """Runs drivers on this machine. Snakemake takes their jobs for remote ones, which would copy their own files."""

    def run_job(self, job: Any) -> None:
        internals.fetch_inputs(self.workflow, job)
        super().run_job(job)

    def cached_or_run(self, job: Any, run_func: Any, *arguments: Any) -> None:
        super().cached_or_run(job, run_func, *arguments)
        internals.store_outputs(self.workflow, job)
