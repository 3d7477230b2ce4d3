"""Cuts curves to a part of the region in which they were continued."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from kneadflow.base.types import Flags
from kneadflow.bifurcations.continuation.special_points import EDGE, mark_name
from kneadflow.bifurcations.diagram import Curve, Diagram
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.settings.ranges import Range

_LINES = 21  # A curve is solved for on so many lines across each range, so that it is smooth in a narrow one.
_ON_THE_EDGE = 1e-6  # range widths


def with_marks_for_crop(request: CurveSettings) -> CurveSettings:
    """Add the marks at which a curve enters, crosses and leaves the part that is to be kept."""
    marks = dict(request.marks)
    for span in request.crop:
        lines = np.linspace(span.start, span.stop, _LINES).tolist()
        marks[span.parameter] = list(dict.fromkeys([*marks.get(span.parameter, ()), *lines]))
    return request.model_copy(update={"marks": marks})


def cropped(diagram: Diagram, request: CurveSettings) -> Diagram:
    """Keep what lies within the request's `crop`, of a diagram that was computed `with_marks_for_crop`."""
    added = set(mark_names(with_marks_for_crop(request))) - set(mark_names(request))
    points = [each for each in diagram.points if each.kind not in added and _is_inside(each.parameters, request.crop)]
    curves = [piece for curve in diagram.curves for piece in _pieces_inside(curve, request.crop)]
    notes = [] if curves or points else [f"Nothing of it lies within {' and '.join(map(str, request.crop))}."]
    return replace(diagram, curves=curves, points=points, notes=[*diagram.notes, *notes])


def mark_names(request: CurveSettings) -> list[str]:
    return [mark_name(name, value) for name, values in request.marks.items() for value in values]


def _is_inside(values: dict[str, Any], crop: Sequence[Range]) -> Flags:
    shares = [(np.asarray(values[span.parameter]) - span.start) / (span.stop - span.start) for span in crop]
    return np.asarray((np.abs(np.array(shares) - 0.5) <= 0.5 + _ON_THE_EDGE).all(0))


def _pieces_inside(curve: Curve, crop: Sequence[Range]) -> Iterator[Curve]:
    inside = _is_inside(curve.columns, crop)
    for is_inside, run in groupby(range(len(inside)), inside.__getitem__):
        first, *rest = run
        if is_inside and rest:
            columns = {name: values[first : rest[-1] + 1] for name, values in curve.columns.items()}
            ends = [curve.ends[0] if first == 0 else EDGE, curve.ends[-1] if rest[-1] == len(inside) - 1 else EDGE]
            yield replace(curve, columns=columns, ends=ends)
