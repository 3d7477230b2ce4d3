"""A validated config as the Snakefile sees it: paths, and the command of each job."""

import json
import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from kneadflow.base.errors import KneadflowError
from kneadflow.paper.catalogue import FIGURES, Entry
from kneadflow.scan.estimate import estimate
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config import load_config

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

    def diagram(self, name: str) -> str:
        return f"{self.results}/diagrams/{name}.json"

    def centres(self, scan: str) -> str:
        return f"{self.results}/centres/{scan}.json"

    def pictures(self, scan: str) -> list[str]:
        """In the order in which the stage `pictures` writes them."""
        settings, stem = self.scans[scan], f"{self.results}/figures/{scan}"
        views = ["", *(f".{picture.show}" for picture in settings.pictures[1:])]
        views += [".q"] if settings.pictures[0].show in ("invariant", "unimodal") else []
        views += [".comparison"] if settings.compare else []
        return [*(f"{stem}{view}.{ending}" for view in views for ending in ("png", "pdf")), f"{stem}.pixels.png"]

    def picture_inputs(self, scan: str) -> list[str]:
        settings = self.scans[scan]
        return [self.reduced(name) for name in (scan, settings.compare) if name] + self._overlays(scan)

    def _overlays(self, scan: str) -> list[str]:
        return [*map(self.diagram, self.scans[scan].diagrams), *([self.centres(scan)] * self.scans[scan].centres)]

    def seeding_scans(self, diagram: str) -> list[str]:
        scan = self.config.diagrams[diagram].scan
        requests = self.config.requests(diagram).values()
        return [scan] if scan and any(each.is_seeded_by(self.scans[scan]) for each in requests) else []

    def targets(self) -> list[str]:
        pictures = [path for name in self.scans for path in self.pictures(name)]
        paper = [f"figures/{name}.{ending}" for name in FIGURES for ending in ("png", "pdf")] + ["paper_values.csv"]
        pictures += [f"{self.results}/{path}" for path in paper if self.config.paper]
        return [*map(self.marker, self.scans), *pictures, *map(self.diagram, self.config.diagrams)]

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

    def pictures_command(self, scan: str) -> str:
        settings = self.scans[scan]
        compared = settings.compare and self._panel(settings.compare)
        others = [each.model_dump(mode="json") for each in settings.pictures[1:]]
        job = {"others": others, "q": self.config.q, "overlays": self._overlays(scan), "compared": compared}
        return _command("pictures", panel=self._panel(scan), **job)

    def _panel(self, scan: str) -> dict[str, Any]:
        picture = self.scans[scan].pictures[0].model_dump(mode="json")
        return {"title": scan, "reduced": self.reduced(scan), "picture": picture}

    def paper_inputs(self, entry: Entry) -> list[str]:
        return [*map(self.reduced, entry.scans), *map(self.diagram, entry.diagrams), *map(self.centres, entry.centres)]

    def paper_command(self, entry: Entry, name: str | None = None) -> str:
        """For the figure `name`, or with none for the table of values."""
        sources = {
            "scans": {scan: {**self._panel(scan), "store": self.store(scan)} for scan in entry.scans},
            "diagrams": {diagram: self.diagram(diagram) for diagram in entry.diagrams},
            "centres": {scan: self.centres(scan) for scan in entry.centres},
        }
        return (
            _command("paper_figure", name=name, sources=sources) if name else _command("paper_values", sources=sources)
        )

    def settings_text(self, scans: Sequence[str], diagrams: Sequence[str] = ()) -> str:
        """What a picture is made from, as YAML for the report."""
        settings = {
            "scans": {name: self.scans[name].to_dict() | {"picture": self._panel(name)["picture"]} for name in scans},
            "diagrams": {name: self.config.diagrams[name].model_dump(exclude_none=True) for name in diagrams},
        }
        used: Any = {key: value for key, value in settings.items() if value} or {"settings": "as in the caption"}
        return str(yaml.safe_dump(used, sort_keys=False, default_flow_style=None, allow_unicode=True))

    def diagram_command(self, name: str) -> str:
        curves = {key: each.model_dump(mode="json") for key, each in self.config.requests(name).items()}
        return _command("diagram", curves=curves, store=next(map(self.store, self.seeding_scans(name)), None))

    def centres_command(self, scan: str) -> str:
        return _command("centres", store=self.store(scan))


def _command(stage: str, **job: Any) -> str:
    """A stage with all its settings, quoted for the shell. As a rule's param, it reruns just what an edit affects."""
    return shlex.join([sys.executable, "-m", "kneadflow.workflow", stage, json.dumps(job)])


def _is_whole(store: str) -> bool:
    try:
        return Store(store).audit(trust_dates=True).complete
    except KneadflowError:
        return False
