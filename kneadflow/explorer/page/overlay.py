"""What is laid over the pictures: the curves and points of diagrams, and the cursor at the click."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh import models
from matplotlib.colors import to_hex

from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Curve, Diagram, Point, column_name
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.plotting.curves import MANY_CURVES
from kneadflow.plotting.marks import STYLES, is_special, name_of, smoothed
from kneadflow.plotting.style import WARNING_COLOUR
from kneadflow.plotting.typesetting import plain_powers

_MOST_LABELS = 12
_LABEL_ROOM = (0.25, 0.05)  # A label needs about these shares of the view's width and height.
_FAR = 100  # A browser misdraws a line to a point that is more than this many views away.
_LABEL_STYLE = {"background_fill_color": "white", "background_fill_alpha": 0.85, "padding": 2, "text_font_size": "13px"}


class _Stroke(NamedTuple):
    """The look of a line. With its white edge, a dark line shows on every colour map."""

    colour: str
    dash: str
    width: float
    edge: float
    edge_alpha: float = 0.9


_SEAM = _Stroke("#555555", "dotted", 1, 1, 0.45)


class Overlay:
    """The sources of the curves, the points and the cursor, which all the plots share."""

    def __init__(self) -> None:
        self._curves = _source("curves", "xs", "ys", *_Stroke._fields)
        self._points = _source("points", "x", "y")
        self._labels = _source("labels", "x", "y", "label")
        self._cursor = _source("cursor", "x", "y")
        self._click = models.Span(dimension="height", line_color=WARNING_COLOUR, line_width=1, visible=False)
        self._drawn: object = None

    def add_to(self, plot: Any) -> None:
        plot.multi_line("xs", "ys", source=self._curves, color="white", line_width="edge", alpha="edge_alpha")
        plot.multi_line("xs", "ys", source=self._curves, color="colour", line_width="width", line_dash="dash")
        plot.scatter("x", "y", source=self._points, size=9, color="black", line_color="white")
        plot.text("x", "y", "label", source=self._labels, x_offset=8, y_offset=-6, **_LABEL_STYLE)
        for colour, width in (("white", 4), ("black", 1.5)):
            plot.scatter("x", "y", source=self._cursor, size=15, fill_color=None, line_color=colour, line_width=width)
        plot.add_layout(self._click)

    def show(self, view: ViewState, diagrams: Sequence[Diagram]) -> None:
        cursor = _placed(view, view.point(view.at)) if view.at and view.y else np.empty((0, 2))
        self._cursor.data = {"x": cursor[:, 0], "y": cursor[:, 1]}
        self._click.visible = bool(view.at and not view.y)
        if view.at:
            self._click.location = float(np.nan_to_num(view.x.place_of(view.at[0])))
        wanted = (view.spans if diagrams else (), [id(each) for each in diagrams])
        if wanted != self._drawn:
            self._drawn = wanted
            self._show_curves(view, [each for diagram in diagrams for each in diagram.curves])
            self._show_points(view, [each for diagram in diagrams for each in diagram.points if is_special(each)])

    def _show_curves(self, view: ViewState, curves: list[Curve]) -> None:
        pairs = list(_in_plane(view, curves) if view.y else _branches(view, curves))
        self._curves.data = {
            "xs": [line[:, 0] for line, _ in pairs],
            "ys": [line[:, 1] for line, _ in pairs],
            **{key: [getattr(stroke, key) for _, stroke in pairs] for key in _Stroke._fields},
        }

    def _show_points(self, view: ViewState, points: list[Point]) -> None:
        places = np.vstack([np.empty((0, 2)), *(_place_of(view, each) for each in points)])
        self._points.data = {"x": places[:, 0], "y": places[:, 1]}
        heights = view.y.ends if view.y else view.heights or (places[:, 1].min(initial=0), places[:, 1].max(initial=1))
        lows, highs = np.transpose([view.x.ends, heights])
        shares = (places - lows) / (highs - lows)
        labelled = list[int]()
        for index in reversed(range(len(points))):  # The latest points are named first.
            is_clear = all((abs(shares[index] - shares[other]) > _LABEL_ROOM).any() for other in labelled)
            if is_clear and (abs(shares[index] - 0.5) <= 0.5).all() and len(labelled) < _MOST_LABELS:
                labelled.append(index)
        labels = [plain_powers(name_of(points[index])) for index in labelled]
        self._labels.data = {"x": places[labelled, 0], "y": places[labelled, 1], "label": labels}


def _source(name: str, *columns: str) -> Any:
    return models.ColumnDataSource({key: [] for key in columns}, name=name, syncable=False)


def _placed(view: ViewState, values: Mapping[str, Any]) -> Floats:
    return np.column_stack([span.place_of(np.array(values[span.parameter], float, ndmin=1)) for span in view.spans])


def _place_of(view: ViewState, point: Point) -> Floats:
    places = _placed(view, point.parameters)
    return places if view.y else np.column_stack([places, [point.details.get("observable_max", np.nan)]])


def key_of(view: ViewState, diagrams: Sequence[Diagram]) -> dict[str, tuple[str, str]]:
    """Return the colour and the dashes of each kind of line that is drawn, by its name."""
    curves = [each for diagram in diagrams for each in diagram.curves]
    if view.y:
        strokes = {each.kind.replace("_", " "): _stroke_of(each) for each in curves}
    else:
        names = {"solid": "stable cycle", "dashed": "unstable cycle"}
        strokes = {names[stroke.dash]: stroke for _, stroke in _branches(view, curves)}
    return {name: (stroke.colour, stroke.dash) for name, stroke in strokes.items()}


def _stroke_of(curve: Curve, *, is_among_many: bool = False) -> _Stroke:
    if curve.kind == "seam":
        return _SEAM
    style = STYLES[curve.kind]
    dash = "dashed" if "linestyle" in style else "solid"
    widths = (1.2, 3) if is_among_many else (2, 4.5)
    return _Stroke(to_hex(style["color"]), dash, *widths)


def _in_plane(view: ViewState, curves: list[Curve]) -> Iterator[tuple[Floats, _Stroke]]:
    """Yield the line and the look of each curve, with the seams first so that they lie underneath."""
    corners = np.transpose([span.ends for span in view.spans])
    are_few = len(curves) <= MANY_CURVES
    for curve in sorted(curves, key=lambda each: each.kind != "seam"):
        line = _placed(view, curve.columns)
        if are_few and np.isfinite(line).all():
            line = smoothed(line)
        line = np.where(abs(line - corners[0]) < _FAR * np.ptp(corners, axis=0), line, np.nan)
        yield line, _stroke_of(curve, is_among_many=not are_few)


def _branches(view: ViewState, curves: list[Curve]) -> Iterator[tuple[Floats, _Stroke]]:
    """Yield the greatest value of the observable along branches of cycles, dashed where they are unstable."""
    for curve in curves:
        heights, stable = (
            np.array(curve.columns[column_name(key, view.names)]) for key in ("observable_max", "stable")
        )
        line = np.column_stack([_placed(view, curve.columns), heights.astype(float)])
        changes = np.flatnonzero(np.diff(stable)) + 1
        for start, stop in zip([0, *changes], [*changes, len(line)], strict=True):
            dash = "solid" if stable[start] else "dashed"
            yield line[start : stop + 1], _Stroke(to_hex(STYLES[curve.kind]["color"]), dash, 1.5, 3)
