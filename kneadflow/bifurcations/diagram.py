"""Computed curves and points, and their files. docs/bifurcations.md describes the format."""

import csv
import html
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from kneadflow.base.counts import count_of
from kneadflow.base.errors import InputError, SolveError
from kneadflow.base.paths import user_path
from kneadflow.base.spreadsheets import kept_as_text
from kneadflow.base.version import DIAGRAM_FORMAT

STALLED = "stalled: "  # So begins the reason for an end at which the solver failed.

_FORMAT_WITHOUT_NOTES = 1
_MISSING_CURVE = "The curve {name} is missing: {reason}"
_ROWS_SHOWN = 60
_TINY = 1e-7  # A smaller number is shown with two digits, because it is likely to be a residual.
_SAME_VALUE = 1e-11  # Two values are equal within this relative difference, since messages show 12 digits.


@dataclass(frozen=True)
class Point:
    """A special point of a `Diagram`.

    Parameters
    ----------
    kind : str
        What it is, such as "T-point" or "Bautin", or the mark at which it was solved, such as "sigma=10".
    parameters : dict of str to float
        The value of every parameter of the model.
    word : str, optional
        The word of its orbit.
    residual : float, optional
        The largest error in its equations. A plane saddle, which is read off a picture, has none.
    details : dict
        What else its kind records, such as a cycle's `period`.
    name : str, optional
        The name that a config gives to the curve on which it lies.

    Notes
    -----
    A point on a curve is located by Brent's method between two steps of the continuation.

    Examples
    --------
    >>> diagram = kf.bifurcation_curve(
    ...     "lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10}, marks={"sigma": 10}
    ... )
    >>> diagram.points[0].kind, diagram.points[0].residual < 1e-9
    ('sigma=10', True)
    """

    kind: str
    parameters: dict[str, float]
    word: str | None = None
    residual: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    name: str | None = None


@dataclass(frozen=True)
class Curve:
    """One curve of a `Diagram`.

    Parameters
    ----------
    kind : str
        The kind that was asked of `bifurcation_curve`.
    columns : dict of str to list
        The values along it, of each free parameter and of what else its kind records.
    ends : list of str
        Why it ends, at its first and at its last point.
    word : str, optional
        The word that was asked for, or else the commonest one along a loop.
    name : str, optional
        The name that a config gives to it.

    Notes
    -----
    Its points are the steps of the continuation, so they lie closer together where it bends.

    Examples
    --------
    >>> diagram = kf.bifurcation_curve(
    ...     "lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10}, marks={"sigma": 10}
    ... )
    >>> sorted(diagram.curves[0].columns)
    ['frequency', 'lyapunov_coefficient', 'r', 'sigma']
    """

    kind: str
    columns: dict[str, list[Any]] = field(repr=False)  # They would fill a notebook's screen many times over.
    ends: list[str]
    word: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Diagram:
    """Bifurcation curves and special points over the same parameters.

    Parameters
    ----------
    model : str
        The model's name.
    axes : list of str
        The free parameters: two, or one for a branch of cycles.
    fixed : dict of str to float
        The value of every other parameter.
    curves : list of Curve
    points : list of Point
    notes : list of str
        What a reader must know of the search, such as a kind of loop that it could not find.

    Notes
    -----
    `bifurcation_curve`, `find_centres` and `open_diagram` return one, and `plot_curves` draws it.

    Examples
    --------
    >>> diagram = kf.bifurcation_curve(
    ...     "lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10}, marks={"sigma": 10}
    ... )
    >>> diagram.axes, len(diagram.named("AH").only("AH").curves)
    (['r', 'sigma'], 1)
    """

    model: str
    axes: list[str]
    fixed: dict[str, float]
    curves: list[Curve] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def missing(self) -> dict[str, str]:
        """The name of each curve that a workflow could not find, and the reason."""
        matches = (
            re.fullmatch(_MISSING_CURVE.format(name=r"([\w-]+)", reason="(.*)"), note, re.S) for note in self.notes
        )
        return {match[1]: match[2] for match in matches if match}

    def differences(self, model: str | None, fixed: Mapping[str, float]) -> list[str]:
        """List how the diagram differs from a scan of `model` at the parameters `fixed`, as far as those are known."""
        found = [f"the model {self.model}, not {model}"] if model not in (None, self.model) else []
        return found + [
            f"{name}={value:.12g}, not {fixed[name]:.12g}"
            for name, value in self.fixed.items()
            if name in fixed and not math.isclose(value, fixed[name], rel_tol=_SAME_VALUE)
        ]

    def named(self, name: str) -> "Diagram":
        """Return a copy in which every curve and point has this name."""
        curves = [replace(each, name=name) for each in self.curves]
        points = [replace(each, name=name) for each in self.points]
        return replace(self, curves=curves, points=points)

    def only(self, *names: str) -> "Diagram":
        """Return a copy with only the curves and points of these names."""
        curves = [each for each in self.curves if each.name in names]
        return replace(self, curves=curves, points=[each for each in self.points if each.name in names])

    def save(self, path: str | Path) -> None:
        """Write the diagram as JSON, or if the name ends in .csv as a table with a row for every computed point."""
        path = user_path(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            if path.suffix.lower() == ".csv":
                csv.writer(file, lineterminator="\n").writerows(map(kept_as_text, row) for row in self._whole_table())
            else:
                json.dump(self._as_json(), file, allow_nan=False)

    def _as_json(self) -> dict[str, Any]:
        """The fields in the oldest format that holds them, so that as many releases as possible can read the file."""
        fields = _plain(asdict(self))
        if self.notes:
            return {"kneadflow_diagram": DIAGRAM_FORMAT, **fields}
        del fields["notes"]
        return {"kneadflow_diagram": _FORMAT_WITHOUT_NOTES, **fields}

    def table(self) -> list[list[Any]]:
        """Tabulate the special points: a header, and a row for each point."""
        rows = [
            [each.kind, each.word, *(each.parameters[name] for name in self.axes), each.residual]
            for each in self.points
        ]
        kind, word, residual = (column_name(name, self.axes) for name in ("kind", "word", "residual"))
        return [[kind, word, *self.axes, residual], *rows]

    def __repr__(self) -> str:
        contents = f"{count_of(len(self.curves), 'curve')} and {count_of(len(self.points), 'point')}"
        return f"<Diagram of {self.model} over {' and '.join(self.axes)}, with {contents}>"

    def _repr_html_(self) -> str:
        fixed = "".join(f", {name} = {value:.6g}" for name, value in self.fixed.items())
        curves: list[list[Any]] = [["curve", "word", "points", "ends"]]
        curves += [[c.name or c.kind, c.word, len(c.columns[self.axes[0]]), "; ".join(c.ends)] for c in self.curves]
        tables = "".join(_html_table(rows) for rows in (curves, self.table()) if len(rows) > 1)
        heading = f"<p><b>{html.escape(self.model)}</b>{html.escape(fixed)}</p>"
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return heading + (tables or "<p>no curves or points</p>") + notes

    def _whole_table(self) -> list[list[Any]]:
        """Tabulate the curves' points, each with the number of its curve, and then the special points."""
        header, *special = self.table()
        if not self.curves:
            return [header, *special]
        word_column = column_name("word", self.axes)
        known = [*self.axes, word_column]
        others = list(dict.fromkeys(name for curve in self.curves for name in curve.columns if name not in known))
        rows: list[list[Any]] = []
        for number, curve in enumerate(self.curves):
            for values in zip(*curve.columns.values(), strict=True):
                row = _plain(dict(zip(curve.columns, values, strict=True)))
                place = [curve.kind, row.get(word_column, curve.word), *(row[name] for name in self.axes)]
                rows.append([*place, None, number, *map(row.get, others)])
        return [
            [*header, column_name("curve", self.axes), *others],
            *rows,
            *(row + [None] * (len(others) + 1) for row in special),
        ]


def missing_curve_note(name: str, reason: str) -> str:
    return _MISSING_CURVE.format(name=name, reason=reason)


def require_whole(diagrams: Mapping[str, Diagram]) -> None:
    """Raise a SolveError that names every missing curve of a config's diagrams, if there is any."""
    failures = [
        f"diagrams.{name}.curves.{curve}: {reason}"
        for name, diagram in diagrams.items()
        for curve, reason in diagram.missing.items()
    ]
    if failures:
        raise SolveError("\n".join(failures))


def _html_table(rows: list[list[Any]]) -> str:
    def text_of(value: Any) -> str:
        if not isinstance(value, float):
            return str(value or "")
        digits = 2 if abs(value) < _TINY else 10
        return f"{value:.{digits}g}"

    def cells(row: list[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(text_of(each))}</{tag}>" for each in row) + "</tr>"

    header, *body = rows
    shown = body[:_ROWS_SHOWN]
    if len(body) > _ROWS_SHOWN:
        shown.append([f"and {len(body) - _ROWS_SHOWN} more"])
    return f"<table>{cells(header, 'th')}{''.join(cells(row, 'td') for row in shown)}</table>"


def column_name(name: str, axes: Sequence[str]) -> str:
    """Name a computed column so that it differs from every axis: beside an axis `period`, it is `period_`."""
    return column_name(f"{name}_", axes) if name in axes else name


def open_diagram(path: str | Path) -> Diagram:
    """Read a diagram that was saved as JSON.

    Parameters
    ----------
    path : str or Path
        A file written by `Diagram.save`, by `kneadflow curve` or by the workflow.

    Returns
    -------
    Diagram

    Notes
    -----
    The file records the version of its format, and every release reads all earlier ones.

    Examples
    --------
    >>> kf.Diagram("lorenz", ["r", "sigma"], {"b": 2.5}).save("empty.json")
    >>> kf.open_diagram("empty.json").fixed
    {'b': 2.5}
    """
    try:
        fields = json.loads(user_path(path).read_bytes())
        version = fields.pop("kneadflow_diagram")
        if version <= DIAGRAM_FORMAT:
            curves = [Curve(**each) for each in fields["curves"]]
            points = [Point(**each) for each in fields["points"]]
            return Diagram(**fields | {"curves": curves, "points": points})
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: is not a kneadflow diagram; give the .json that a curve was saved in") from None
    raise InputError(f"{path}: has format {version}, and this release reads up to {DIAGRAM_FORMAT}; upgrade")


def _plain(value: Any) -> Any:
    """Replace every float that is not finite by None, at any depth, because JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
