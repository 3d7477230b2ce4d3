"""Computed curves and points, and their files. docs/bifurcations.md describes the format."""

import csv
import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from kneadflow.base.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Point:
    """A special point. `parameters` holds every parameter of the model."""

    kind: str
    parameters: dict[str, float]
    word: str | None = None
    residual: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    name: str | None = None  # of the curve on which it lies, in a config


@dataclass(frozen=True)
class Curve:
    """`columns` has a list for each free parameter and for what else its kind records. `ends` says why it ends."""

    kind: str
    columns: dict[str, list[Any]]
    ends: list[str]
    word: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Diagram:
    """Curves and points over the free parameters `axes`, with the others `fixed`."""

    model: str
    axes: list[str]
    fixed: dict[str, float]
    curves: list[Curve] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)

    def named(self, name: str) -> "Diagram":
        """With every curve and point under one name."""
        curves, points = (
            [replace(each, name=name) for each in self.curves],
            [replace(each, name=name) for each in self.points],
        )
        return replace(self, curves=curves, points=points)

    def only(self, *names: str) -> "Diagram":
        """The curves of these names, with their points."""
        curves = [each for each in self.curves if each.name in names]
        return replace(self, curves=curves, points=[each for each in self.points if each.name in names])

    def save(self, path: str | Path) -> None:
        """Everything as JSON, or a table of the points if the name ends in .csv."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            if Path(path).suffix.lower() == ".csv":
                csv.writer(file, lineterminator="\n").writerows(self.table())
            else:
                json.dump({"kneadflow_diagram": FORMAT_VERSION, **_plain(asdict(self))}, file, allow_nan=False)

    def table(self) -> list[list[Any]]:
        rows = [
            [each.kind, each.word, *(each.parameters[name] for name in self.axes), each.residual]
            for each in self.points
        ]
        return [["kind", "word", *self.axes, "residual"], *rows]


def open_diagram(path: str | Path) -> Diagram:
    """A diagram that was saved as JSON."""
    try:
        fields = json.loads(Path(path).read_bytes())
        version = fields.pop("kneadflow_diagram")
        if version <= FORMAT_VERSION:
            curves, points = [Curve(**each) for each in fields["curves"]], [Point(**each) for each in fields["points"]]
            return Diagram(**fields | {"curves": curves, "points": points})
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: is not a kneadflow diagram; give the .json that a curve was saved in") from None
    raise InputError(f"{path}: has format {version}, and this release reads up to {FORMAT_VERSION}; upgrade")


def _plain(value: Any) -> Any:
    """JSON has no NaN, so a value that does not exist becomes null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
