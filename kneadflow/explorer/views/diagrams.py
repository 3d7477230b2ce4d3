"""The diagrams of an explorer: those that it was given, and those that its pages have found."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kneadflow.bifurcations.diagram import Curve, Diagram, Point, open_diagram
from kneadflow.explorer.views.view_state import ViewState
from kneadflow.plotting.marks import smoothed

_SAME_CURVE = 1e-3  # Two curves coincide if they are closer than this share of their extent.
_SAME_POINT = 1e-7
_SAMPLES = 8  # A curve is compared with another at so many of its points.


class Diagrams:
    """The diagrams that all pages share. Those that a page has `found` outlast it."""

    def __init__(self, model: str, given: Sequence[Diagram | str | Path]) -> None:
        self._model = model
        self._given = [
            (f"diagram {number}", each) if isinstance(each, Diagram) else (str(each), open_diagram(each))
            for number, each in enumerate(given, 1)
        ]
        self.found = list[Diagram]()

    def on(self, view: ViewState) -> list[Diagram]:
        """The diagrams that have a view's model, axes and fixed parameters."""
        known = [*(each for _, each in self._given), *self.found]
        return [each for each in known if not self._differences(each, view)]

    def left_out(self, view: ViewState) -> list[str]:
        """A sentence for each given diagram that does not suit a view, with the reason."""
        reasons = ((name, self._differences(each, view)) for name, each in self._given)
        return [f"{name} is not drawn: it is for {' and '.join(found)}" for name, found in reasons if found]

    def _differences(self, diagram: Diagram, view: ViewState) -> list[str]:
        if diagram.model == self._model and set(diagram.axes) != set(view.names):
            return [f"the axes {' and '.join(diagram.axes)}"]
        return diagram.differences(self._model, view.fixed)

    def add(self, new: Diagram, view: ViewState) -> None:
        """Keep what was found in a view. Of two copies of a curve, only the longer stays."""
        known = self.on(view)
        curves = [each for diagram in known for each in diagram.curves]
        points = [each for diagram in known for each in diagram.points]
        new = replace(
            new,
            curves=[each for each in new.curves if not _lies_on_any(each, curves, new.axes)],
            points=[each for each in new.points if not any(_is_same(each, other) for other in points)],
        )
        kept = [_without_copies(each, new) if each in known else each for each in self.found]
        self.found = [*kept, new]

    def clear(self, view: ViewState) -> None:
        self.found = [each for each in self.found if self._differences(each, view)]


def _without_copies(old: Diagram, new: Diagram) -> Diagram:
    return replace(old, curves=[each for each in old.curves if not _lies_on_any(each, new.curves, new.axes)])


def _is_same(one: Point, other: Point) -> bool:
    pairs = ((value, other.parameters[name]) for name, value in one.parameters.items())
    return one.kind == other.kind and all(math.isclose(*pair, rel_tol=_SAME_POINT) for pair in pairs)


def _lies_on_any(curve: Curve, others: Sequence[Curve], axes: Sequence[str]) -> bool:
    alike = (each for each in others if (each.kind, each.word) == (curve.kind, curve.word))
    return any(_lies_on(curve, each, axes) for each in alike)


def _lies_on(curve: Curve, other: Curve, axes: Sequence[str]) -> bool:
    """Tell whether a curve is part of another. The period tells apart curves that are close, as doublings are."""
    names = [*axes, "period"] if "period" in curve.columns else axes
    own, line = (np.column_stack([each.columns[name] for name in names]).astype(float) for each in (curve, other))
    if len(line) < 2 or not (np.isfinite(own).all() and np.isfinite(line).all()):
        return False
    scale = np.ptp(own, axis=0) + _SAME_POINT * abs(own).max(0) + np.finfo(float).tiny
    samples = own[np.linspace(0, len(own) - 1, _SAMPLES).astype(int)] / scale
    vertices = smoothed(line) / scale
    chords = np.diff(vertices, axis=0)
    offsets = samples[:, None] - vertices[:-1]
    shares = np.clip((offsets * chords).sum(-1) / np.maximum((chords**2).sum(-1), np.finfo(float).tiny), 0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * chords, axis=-1).min(1)
    return bool(distances.max() < _SAME_CURVE)
