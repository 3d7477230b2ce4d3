"""The curves of one diagram. Each is kept by itself, so that only what has changed is continued again."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from kneadflow.base.errors import InputError, SolveError
from kneadflow.base.files import UNFINISHED_SUFFIX
from kneadflow.base.log import logger
from kneadflow.base.release import RELEASE
from kneadflow.bifurcations.diagram import Diagram, missing_curve_note, open_diagram
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.bifurcations.summaries import describe_diagram
from kneadflow.scan.bifurcations.api import curve_in
from kneadflow.scan.bifurcations.curve_defaults import is_seeded_by
from kneadflow.scan.sources import Source

log = logger(__name__)


def write_diagram(requests: Mapping[str, CurveSettings], source: Source | None, out: Path) -> None:
    """Continue some curves, with any first guesses from `source`. One that fails leaves a note in its place."""
    folder = out.with_suffix(".curves")
    files = {name: folder / f"{_key_of(request, source)}.json" for name, request in requests.items()}
    first = next(iter(requests.values()))
    fixed = {name: value for name, value in (first.model.parameters | first.fixed).items() if name not in first.region}
    empty = Diagram(first.model.name, list(first.region), fixed)
    parts = []
    for name, request in requests.items():
        try:
            parts.append(_kept_or_continued(name, request, source, files[name]).named(name))
        except (SolveError, InputError) as error:
            log.warning(f"curves.{name}: {error}")
            parts.append(replace(empty, notes=[missing_curve_note(name, str(error))]))
    for unused in set(folder.glob("*")) - set(files.values()):
        unused.unlink()
    _together(parts).save(out)


def _key_of(request: CurveSettings, source: Source | None) -> str:
    """A hash of all that decides a curve. Of a scan that seeds it, that includes the points which are looked at."""
    seeds = source.seeding_grid if source and is_seeded_by(request, source.definition) else None
    causes = [RELEASE, request.model_dump(mode="json"), seeds]
    return hashlib.sha256(json.dumps(causes, sort_keys=True).encode()).hexdigest()[:16]


def _kept_or_continued(name: str, request: CurveSettings, source: Source | None, file: Path) -> Diagram:
    with suppress(InputError):
        kept = open_diagram(file)
        log.info(f"{name} is kept")
        return kept
    started = time.monotonic()
    found = curve_in(source, request)
    log.info("\n  ".join([f"{name}, in {time.monotonic() - started:.1f} s", *describe_diagram(found.named(name))]))
    unfinished = file.with_suffix(UNFINISHED_SUFFIX)
    found.save(unfinished)
    unfinished.replace(file)
    return found


def _together(parts: Sequence[Diagram]) -> Diagram:
    curves = [curve for part in parts for curve in part.curves]
    points = [point for part in parts for point in part.points]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(parts[0], curves=curves, points=points, notes=notes)
