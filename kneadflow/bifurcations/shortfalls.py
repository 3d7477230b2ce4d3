"""The notes on what a curve falls short of: its ends, its marks, and the guess."""

import re
from collections.abc import Iterator

import numpy as np

from kneadflow.base.polylines import distance_from
from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import STALLED, Curve, Diagram
from kneadflow.bifurcations.request import CurveRequest

_MISSED_MARK = "No {kind} curve reaches the mark {mark}."
_FAR = 0.1  # region widths


def is_unfinished(end: str) -> bool:
    """Whether a curve with this reason for an end goes on further than it was followed, against the user's wish."""
    return end.startswith(STALLED) or bool(re.fullmatch(r"has \d+ points", end))


def missed_marks(diagram: Diagram) -> list[str]:
    matches = (re.fullmatch(_MISSED_MARK.format(kind=".+", mark="(.+)"), note) for note in diagram.notes)
    return [match[1] for match in matches if match]


def shortfalls(diagram: Diagram, request: CurveRequest, marks: list[str]) -> Iterator[str]:
    """Yield a note for each shortfall of the curves that a request has given. `marks` are the names of its marks."""
    if not diagram.curves:
        return
    kind = request.kind.replace("_", " ")
    for curve in diagram.curves:
        for row, end in zip((0, -1), curve.ends, strict=True):
            if is_unfinished(end):
                yield f"The {kind} curve is unfinished at {_place(diagram, curve, row)} ({end})."
    reached = {point.kind for point in diagram.points}
    yield from (_MISSED_MARK.format(kind=kind, mark=mark) for mark in marks if mark not in reached)
    if request.near:
        widths = np.array([abs(stop - start) for start, stop in request.region.values()])
        near = np.array([request.near[name] for name in diagram.axes]) / widths
        distance = min(distance_from(_vertices(diagram, curve) / widths, near) for curve in diagram.curves)
        if distance > _FAR:
            yield f"The nearest {kind} curve that was found is {distance:.0%} of the region away from `near`."


def _vertices(diagram: Diagram, curve: Curve) -> Floats:
    return np.column_stack([curve.columns[name] for name in diagram.axes])


def _place(diagram: Diagram, curve: Curve, row: int) -> str:
    return ", ".join(f"{name}={curve.columns[name][row]:.6g}" for name in diagram.axes)
