"""Explains jobs that die, and tells a bad node from bad settings."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kneadflow.base.log import logger
from kneadflow.scan.clusters.watch import SlurmJob

log = logger(__name__)

_DEATHS_PER_NODE = 2
_MOST_DEATHS = 3 * _DEATHS_PER_NODE  # If jobs die on three nodes in a row, the settings are to blame.
_LOG_LINES = 12


def end_of_log(job: SlurmJob, path: Path) -> str:
    """Describe how a job ended, with the last lines of its log."""
    lines = []
    with suppress(OSError):
        lines = path.read_text(errors="replace").splitlines()[-_LOG_LINES:]
    opening = f"Job {job.id} was {job.state} on {job.nodes or 'its node'}, and {path}"
    if not lines:
        return f"{opening} is empty or missing; check that the compute nodes can write to that folder"
    return "\n".join([f"{opening} ends:", *lines])


class BadNodes:
    """The nodes on which jobs keep dying. SLURM would choose them again and again, since they are always idle."""

    def __init__(self) -> None:
        self.last_death = ""  # This is the end of the log of the job that died last.
        self._deaths: Counter[str] = Counter()
        self._deaths_in_a_row = 0
        self._excluded: list[str] = []

    @property
    def are_everywhere(self) -> bool:
        """Whether so many jobs have died since one last started properly that other nodes are unlikely to help."""
        return self._deaths_in_a_row >= _MOST_DEATHS

    def note_death(self, job: SlurmJob, path: Path) -> None:
        """Count a job that died, with its log at `path`, against its node."""
        self.last_death = end_of_log(job, path)
        self._deaths_in_a_row += 1
        self._deaths[job.nodes] += 1
        if job.nodes and self._deaths[job.nodes] == _DEATHS_PER_NODE:
            self._excluded.append(job.nodes)
            log.warning(f"SLURM: jobs die on the node {job.nodes}, so it is excluded from now on; see {path}")

    def note_start(self) -> None:
        """Note that a job started properly, which shows that the settings are not to blame."""
        self._deaths_in_a_row = 0

    def readmit(self) -> bool:
        """Exclude no node any more, since SLURM may have no other. Tell whether any was excluded."""
        were_excluded = bool(self._excluded)
        self._excluded = []
        return were_excluded

    def options(self, others: Iterable[str]) -> list[str]:
        """Return the option that excludes these nodes. It comes last, and so repeats any that `others` exclude."""
        if not self._excluded:
            return []
        given = re.findall(r"(?:^| )(?:--exclude[= ]|-x ?)(\S+)", " ".join(others))
        return [f"--exclude={','.join([*given, *self._excluded])}"]
