"""A validated config as the Snakefile sees it: paths, and the command of each job."""

import json
import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kneadflow.config import load_config
from kneadflow.errors import KneadflowError
from kneadflow.scan.estimate import estimate
from kneadflow.scan.store import Store

DEFAULT_CONFIG = "config/config.yaml"


@contextmanager
def plain_errors() -> Iterator[None]:
    """Snakemake would print a traceback for an exception."""
    try:
        yield
    except KneadflowError as error:
        sys.exit(f"kneadflow: error: {error}")


class Study:
    def __init__(self, files: Sequence[str | Path], overrides: Mapping[str, Any]) -> None:
        with plain_errors():
            self.config = load_config(files or [DEFAULT_CONFIG], overrides)
        self.results = self.config.results
        self.scans = {name: self.config.scan(name) for name in self.config.scans}
        self.scan_pattern = "|".join(map(re.escape, self.scans))

    def stem(self, scan: str) -> str:
        """A scan's files carry its fingerprint, so changed settings start a new store and leave the old one be."""
        return f"{self.results}/scans/{scan}/{self.scans[scan].fingerprint}"

    def store(self, scan: str) -> str:
        return f"{self.stem(scan)}.zarr"

    def marker(self, scan: str) -> str:
        """Snakemake's token for a finished store. The store is no output, or a failed job would delete it."""
        return f"{self.stem(scan)}.done"

    def reduced(self, scan: str) -> str:
        return f"{self.results}/reductions/{scan}.zarr"

    def targets(self) -> list[str]:
        names = []
        for name, scan in self.scans.items():
            names += [name, *(f"{name}.{picture.show}" for picture in scan.pictures[1:])]
            names += [f"{name}.comparison"] if scan.compare else []
        pictures = [f"{self.results}/figures/{name}.{ending}" for name in names for ending in ("png", "pdf")]
        return [*map(self.marker, self.scans), *pictures]

    def withdraw_false_markers(self) -> None:
        """Make Snakemake finish again any store that was damaged or removed after it was complete."""
        for name in self.scans:
            if Path(self.marker(name)).exists() and not _is_whole(self.store(name)):
                Path(self.marker(name)).unlink()

    def print_estimates(self) -> None:
        with plain_errors():
            for name, scan in self.scans.items():
                if not Path(self.marker(name)).exists():
                    print(f"{name}: {estimate(scan, Path(self.store(name)))}", file=sys.stderr)

    def scan_command(self, stage: str, scan: str) -> str:
        return _command(stage, store=self.store(scan), scan=self.scans[scan].to_dict())

    def reduce_command(self, scan: str) -> str:
        pictures = [each.model_dump(mode="json", exclude={"colours"}) for each in self.scans[scan].pictures]
        return _command("reduce", store=self.store(scan), q=self.config.q, pictures=pictures)

    def picture_command(self, scan: str, show: str | None = None) -> str:
        picture = next(each for each in self.scans[scan].pictures if show in (None, each.show))
        return _command("picture", titles=[scan], pictures=[picture.model_dump(mode="json")])

    def compared(self, scan: str) -> list[str]:
        return [name for name in (self.scans[scan].compare, scan) if name]

    def comparison_command(self, scan: str) -> str:
        pictures = [self.scans[name].pictures[0].model_dump(mode="json") for name in self.compared(scan)]
        return _command("picture", titles=self.compared(scan), pictures=pictures)


def _command(stage: str, **job: Any) -> str:
    """A stage with all its settings, quoted for the shell. As a rule's param, it reruns just what an edit affects."""
    return shlex.join([sys.executable, "-m", "kneadflow.pipeline", stage, json.dumps(job)])


def _is_whole(store: str) -> bool:
    try:
        return Store(store).audit(trust_dates=True).complete
    except KneadflowError:
        return False
