"""One run of the workflow, from the start of Snakemake's executor to its end."""

import atexit
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from kneadflow.scan.clusters.settings import SlurmSettings
from kneadflow.workflow import internals
from kneadflow.workflow.config.sources import ConfigSources
from kneadflow.workflow.execution import lifeline
from kneadflow.workflow.execution.scan_jobs import Driver, ScanJobs
from kneadflow.workflow.execution.site import Site
from kneadflow.workflow.stages.fork_server import start_server


class Run:
    """The studies of one workflow, and the processes that serve them while it runs."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.studies: list[ScanJobs] = []
        self.config_sources: list[ConfigSources] = []
        self.is_ending = False
        self._has_begun = False
        self._guard: subprocess.Popen[str] | None = None

    @property
    def folders(self) -> list[Path]:
        """The results folder of each study."""
        return list(dict.fromkeys(Path(each.study.on_disk(each.study.results)).resolve() for each in self.studies))

    def driver_of(self, job: Any) -> Driver | None:
        """Describe the driver that runs a job on Dask workers, if one does."""
        scan = "" if job.is_group() else job.wildcards.get("scan")
        outputs = set(map(Path, internals.declared_outputs(job)))
        for each in self.studies:
            study = each.study
            for rule, output in study.chunk_rules(scan).items() if scan in study.scans else ():
                if Path(study.on_disk(output)) in outputs and each.has_driver(rule, scan):
                    return Driver(rule, Path(study.store(scan)))
        return None

    def begin(self, slurm: SlurmSettings | None = None) -> None:
        """Take the results folders and prepare for the stages. With `slurm`, the run's end cancels its jobs there."""
        workflow = self.site.workflow
        if self._has_begun or workflow.subprocess_exec:
            return
        self._has_begun = True
        os.environ.pop(lifeline.VARIABLE, None)  # A SLURM job inherits the variable, but cannot reach the guard.
        if workflow.is_main_process:
            self._start_guard(slurm)
        start_server()

    def _start_guard(self, slurm: SlurmSettings | None) -> None:
        settings = slurm.model_dump_json(exclude_unset=True) if slurm else ""
        command = [sys.executable, "-m", f"{__package__}.guard", settings, *map(str, self.folders)]
        self._guard = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        atexit.register(self.end)
        assert self._guard.stdout
        folder = self._guard.stdout.readline().strip()
        if not folder:
            sys.exit(1)  # The guard has said why.
        os.environ[lifeline.VARIABLE] = folder

    def stop_on_signals(self) -> None:
        """Make SIGTERM and SIGINT interrupt the run.

        On `kill`, Snakemake would wait for a scan that may take days. A shell's background job would ignore SIGINT.
        """
        if self._guard and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._interrupt)
            signal.signal(signal.SIGINT, self._interrupt)

    def _interrupt(self, *signal_and_frame: object) -> None:
        self.is_ending = True
        raise KeyboardInterrupt

    def end(self) -> None:
        """Stop the stages that still run, and cancel all jobs."""
        self.is_ending = True
        guard = self._guard
        self._guard = None
        if guard:
            with suppress(KeyboardInterrupt):  # The guard goes on by itself.
                guard.communicate()
