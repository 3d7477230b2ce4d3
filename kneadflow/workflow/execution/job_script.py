"""The script of a rule's SLURM job. It records its exit status, which outlasts SLURM's memory of the job."""

import shlex
from contextlib import suppress
from pathlib import Path

from snakemake_interface_executor_plugins.utils import format_cli_arg

from kneadflow.workflow.execution.request import Request
from kneadflow.workflow.execution.site import Site


def job_script(command: str, request: Request, site: Site, folder: str) -> str:
    """Wrap the `command` that runs Snakemake in the job. The status goes into `folder`."""
    if assignments := site.workflow.config_settings.config_args:
        # Snakemake quotes these as Python does, which lets the shell expand some of them.
        command = command.replace(format_cli_arg("--config", assignments), shlex.join(["--config", *assignments]))
    command += f" --cores {request.cores}"
    if request.is_shared and request.megabytes:
        command += f" --resources mem_mb={request.megabytes}"
    lines = [
        *site.settings.prologue,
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
