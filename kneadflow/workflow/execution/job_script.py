"""The script of a rule's SLURM job. It records its exit status, which outlasts SLURM's memory of the job."""

import os
import shlex
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from kneadflow.workflow.execution.request import Request
from kneadflow.workflow.execution.site import Site


def job_script(command: str, request: Request, site: Site, folder: str, variables: Sequence[str]) -> str:
    """Wrap the `command` that runs Snakemake in the job. The status goes into `folder`.

    The script sets the environment `variables` itself, since a site may pass none on to its jobs.
    """
    config = site.workflow.config_settings
    # Snakemake quotes these as Python does, which lets the shell expand some of them.
    for text in map(str, (*(config.config_args or ()), *config.configfiles, folder, *request.get_wait_for_files())):
        command = command.replace(f" {text!r}", f" {shlex.quote(text)}")
    command += f" --cores {request.cores}"
    if request.is_shared and request.megabytes:
        command += f" --resources mem_mb={request.megabytes}"
    lines = [
        *site.settings.prologue,
        *(f"export {name}={shlex.quote(os.environ[name])}" for name in variables),
        f"cd {shlex.quote(site.workflow.workdir_init)} || exit",
        f"status=0; {command} || status=$?",
        # Any other status than these two means that Snakemake could not start, or was killed.
        f'if ((status <= 1)); then echo $status > {shlex.quote(folder)}/"$SLURM_JOB_ID".status; fi',
        "exit $status",
    ]
    return shlex.join(["exec", "bash", "-c", "\n".join(lines)])


def recorded_status(folder: str, job: str) -> int | None:
    """Return 0 if the job's rules succeeded, 1 if one failed, and None if the job died without telling."""
    with suppress(OSError, ValueError):
        return int(Path(folder, f"{job}.status").read_text())
    return None
