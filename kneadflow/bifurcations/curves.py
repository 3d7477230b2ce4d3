"""Computes diagrams: the curves that a request asks for, and the centres that a scan shows."""

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.bifurcations.connections.t_points import t_points_in
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.diagram import Diagram, Point
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.kinds.base import Search
from kneadflow.bifurcations.results import all_parameters, curve_of, empty_diagram, point_of, t_point_of
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.bifurcations.surveys.saddles import plane_saddles
from kneadflow.bifurcations.surveys.seeds import Survey
from kneadflow.process.progress import with_reminders

_POINTS_PER_CANDIDATE = 1000  # A small scan shows few T-points, so fewer of its spots are refined.
_FEWEST_CANDIDATES = 25
_MOST_CANDIDATES = 100


def compute_diagram(request: CurveSettings, scan: Survey | None = None) -> Diagram:
    with with_reminders(f"{request.model.name}: solving for the {request.kind.replace('_', ' ')}"):
        return _diagram_of(request, scan)


def _diagram_of(request: CurveSettings, scan: Survey | None) -> Diagram:
    kind = CURVE_KINDS[request.kind]
    plane = Plane(request.model, request.region, request.fixed, request.kneading, request.tolerances, kind.needs_saddle)
    near = None if request.near is None else np.array([request.near[name] for name in plane.names])
    search = Search(request, plane, near, scan)
    diagram = empty_diagram(plane)
    diagram.points.extend(kind.points(search))
    try:
        branches = list(kind.branches(search))
    except SolveError as error:
        place = "in the region" if near is None else f"near {plane.text(near)}"
        raise SolveError(f"no {request.kind} curve {place}: {error}; try another guess in `near`") from None
    for branch in branches:
        diagram.curves.append(curve_of(request.kind, request.word, plane, branch))
        diagram.points.extend(point_of(name, solution) for name, solution in branch.special)
    return diagram


def find_centres(plane: Plane, scan: Survey) -> Diagram:
    """Find the T-points and the large plane saddles of a scan."""
    point_count = scan.points[..., 0].size
    candidates = int(np.clip(point_count // _POINTS_PER_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
    diagram = empty_diagram(plane)
    found = [t_point_of(each) for each in t_points_in(plane, scan, candidates) if plane.margin(each.point) > 0]
    diagram.points.extend(sorted(found, key=lambda point: (len(point.word or ""), point.parameters[plane.names[0]])))
    for place, radii in plane_saddles(scan):
        diagram.points.append(Point("saddle", all_parameters(plane, place), details={"radius": plane.named(radii)}))
    return diagram
