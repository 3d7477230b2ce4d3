"""A validated config as the Snakefile sees it: its scans and curves, and the paths of their results."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.log import logger
from kneadflow.base.types import Device
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.paper.catalogue import FIGURES
from kneadflow.scan.bifurcations.curve_defaults import is_seeded_by
from kneadflow.scan.levels import Level
from kneadflow.scan.store import legacy
from kneadflow.scan.store.store import Store
from kneadflow.workflow.config.settings import Config

log = logger(__name__)

_MOST_POINTS_READ = 10**8  # A store with more points is checked by its files' dates, not read through at every start.


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with the message of a KneadflowError, for which Snakemake would print a traceback."""
    try:
        yield
    except KneadflowError as error:
        sys.exit(f"kneadflow: error: {error}")


class Study:
    """One config in one workflow. Its paths are as the rules declare them, and `on_disk` tells where they lead."""

    def __init__(self, config: Config, with_prefix: Callable[[str], str] = str) -> None:
        """Resolve a config's scans and curves. `with_prefix` changes a path as the `prefix:` of a module does."""
        self.config = config
        self._with_prefix = with_prefix
        self.results = self.config.results
        self.scans = {name: self.config.scan(name) for name in self.config.scans}
        for name in self.scans:
            self._keep_former_store(name)
        self.curves = {name: self.config.curves(name) for name in self.config.diagrams}
        self.scan_pattern = "|".join(map(re.escape, self.scans))

    def _keep_former_store(self, name: str) -> None:
        """Go on with a store that was begun under an earlier reading of the scan's model file, if there is one."""
        store = Path(self.store(name))
        if store.exists() or not self.scans[name].model.ode_file:
            return
        for path in sorted(store.parent.glob("*.zarr"), key=lambda path: path.stat().st_mtime, reverse=True):
            with suppress(InputError):
                if former := legacy.as_formerly_read(self.scans[name], Store(path).attributes, path):
                    self.scans[name] = former
                    return

    def _wanted_device(self, scan: str) -> Device:
        return self.scans[scan].device or self.config.device

    def device(self, scan: str) -> Device:
        """The device on which a scan runs. It is the CPU for a kind that no card computes."""
        return self.scans[scan].method.device_for(self._wanted_device(scan))

    def on_disk(self, path: str) -> str:
        """Add the `prefix:` of a module, as Snakemake does for inputs and outputs but not for params."""
        return str(self._with_prefix(f"{path}/")).removesuffix("/")

    def stem(self, scan: str) -> str:
        """The path of a scan's files, less their ending. It has the fingerprint, so new settings start a new store."""
        return f"{self.results}/scans/{scan}/{self.scans[scan].fingerprint}"

    def store(self, scan: str) -> str:
        """The path of a scan's store on disk. It has any prefix already, since it is no input or output of a rule."""
        return self.on_disk(f"{self.stem(scan)}.zarr")

    def plan(self, scan: str) -> str:
        """The path of the file that tells Snakemake that a scan's store exists."""
        return f"{self.stem(scan)}.plan.json"

    def marker(self, scan: str) -> str:
        """The path of the file that marks a store as finished. A failed job would delete a store that was an output."""
        return f"{self.stem(scan)}.done"

    def reduced(self, scan: str) -> str:
        return f"{self.results}/reductions/{scan}.zarr"

    def diagram(self, name: str) -> str:
        return f"{self.results}/diagrams/{name}.json"

    def record(self, rule: str) -> str:
        """The path of the file that holds the settings with which a rule last drew its pictures."""
        return f"{self.results}/settings/{rule}.yaml"

    def centres(self, scan: str) -> str:
        return f"{self.results}/centres/{scan}.json"

    def loops(self, scan: str) -> str:
        return f"{self.results}/loops/{scan}.json"

    def table(self, scan: str) -> str:
        return f"{self.results}/tables/{scan}.csv"

    def chunk_rules(self, scan: str) -> dict[str, str]:
        """The output of each rule that is a job over a scan's chunks, and so can have workers."""
        outputs = {"evaluate": self.marker(scan), "reduce": self.reduced(scan)}
        return outputs | {"loops": self.loops(scan)} if self.scans[scan].loops else outputs

    def levels(self, scan: str) -> list[str]:
        """The path of a scan's reductions, if they have coarser levels."""
        return [self.reduced(scan)] if Level.coarsest(self.scans[scan].shape).number else []

    def pictures(self, scan: str) -> list[str]:
        """The paths of a scan's pictures, in the order in which the stage `pictures` writes them."""
        settings = self.scans[scan]
        stem = f"{self.results}/figures/{scan}"
        main, *others = settings.pictures
        figures = [(stem, main), *((f"{stem}.{picture.show}", picture) for picture in others)]
        if main.reduction.takes_q:
            figures.append((f"{stem}.q", main))
        if settings.compare:
            figures.append((f"{stem}.comparison", main))
        paths = [f"{name}.{ending}" for name, picture in figures for ending in dict.fromkeys(picture.format)]
        if settings.z:
            paths.append(f"{stem}.gif")
        elif settings.y:
            paths.append(f"{stem}.pixels.png")
        return paths

    def painted_scans(self, scan: str) -> list[str]:
        """Name the scan, and then any that it is compared with."""
        return [name for name in (scan, self.scans[scan].compare) if name]

    def scans_behind_pictures(self, scan: str) -> list[str]:
        return self.scans_behind(self.painted_scans(scan), self.scans[scan].diagrams)

    def scans_behind(self, scans: Iterable[str], diagrams: Iterable[str]) -> list[str]:
        """Name these scans, and those that seed these diagrams."""
        return [*scans, *(scan for diagram in diagrams for scan in self.seeding_scans(diagram))]

    def seeding_scans(self, diagram: str) -> list[str]:
        """Name the scan whose words give first guesses for a diagram's curves, if there is one."""
        scan = self.config.diagrams[diagram].scan
        curves = self.curves[diagram].values()
        return [scan] if scan and any(is_seeded_by(each, self.scans[scan]) for each in curves) else []

    def products(self) -> list[str]:
        """The paths of all that the config asks for."""
        pictures = [path for name in self.scans for path in self.pictures(name)]
        if self.config.paper:
            pictures += [f"{self.results}/figures/{name}.{ending}" for name in FIGURES for ending in ("png", "pdf")]
            pictures.append(f"{self.results}/paper_values.csv")
        tables = [self.table(name) for name, scan in self.scans.items() if scan.table]
        return [*map(self.marker, self.scans), *pictures, *tables, *map(self.diagram, self.config.diagrams)]

    def targets(self) -> list[str]:
        checks = [f"{self.results}/diagrams/all.checked"] if self.config.diagrams else []
        return [*self.products(), *checks]

    def withdraw_false_markers(self) -> None:
        """Make Snakemake finish again any store that was damaged or removed after it was complete."""
        for name in self.scans:
            if not Path(self.store(name), "zarr.json").exists():
                Path(self.on_disk(self.plan(name))).unlink(missing_ok=True)
            marker = Path(self.on_disk(self.marker(name)))
            if marker.exists() and not _is_whole(self.store(name)):
                marker.unlink()
            current = Path(self.on_disk(f"{self.results}/scans/{name}.current"))
            if current.exists() and not (marker.exists() and current.read_text() == self.store(name)):
                current.unlink()

    def warn(self) -> None:
        """Log a warning for each setting that is allowed, and yet unlikely to be meant."""
        for name, scan in self.scans.items():
            for warning in (*self.config.scans[name].warnings, *scan.method.device_warnings(self._wanted_device(name))):
                log.warning(f"scans.{name}: {warning}")
            for diagram in scan.diagrams:
                curve = next(iter(self.curves[diagram].values()))
                fixed = Diagram(curve.model.name, list(curve.region), curve.model.parameters | curve.fixed)
                if differences := fixed.differences(scan.model.name, scan.constants):
                    log.warning(f"scans.{name}.diagrams: {diagram} is for {' and '.join(differences)} as in the scan")


def _is_whole(path: str) -> bool:
    try:
        store = Store(path)
        return store.audit(trust_dates=math.prod(store.partition.shape) > _MOST_POINTS_READ).complete
    except KneadflowError:
        return False
