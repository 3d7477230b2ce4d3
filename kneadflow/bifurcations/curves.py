"""Computes diagrams: the curves that a request asks for, and the centres that a scan shows."""

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.bifurcations.connections.separatrices import REVERSED, separatrix_planes
from kneadflow.bifurcations.connections.t_points import t_points_in
from kneadflow.bifurcations.continuation.activity import with_reports
from kneadflow.bifurcations.continuation.failures import RequestError, most_telling
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.regular_forms import regular_plane
from kneadflow.bifurcations.cropping import cropped, mark_names, with_marks_for_crop
from kneadflow.bifurcations.diagram import STALLED, Diagram, Point
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.kinds.base import Search
from kneadflow.bifurcations.results import all_parameters, curve_of, empty_diagram, point_of, t_point_of
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.bifurcations.shortfalls import shortfalls
from kneadflow.bifurcations.surveys.saddles import plane_saddles
from kneadflow.bifurcations.surveys.seeds import Chart, Survey

_POINTS_PER_CANDIDATE = 1000  # A small scan shows few T-points, so fewer of its spots are refined.
_FEWEST_CANDIDATES = 25
_MOST_CANDIDATES = 100


def compute_diagram(request: CurveSettings, scan: Survey | Chart | None = None) -> Diagram:
    """Solve for what a request asks. The words or the chart of a `scan` of the same plane may stand in for a guess."""
    plane = regular_plane(Plane(request.model, request.region, request.fixed, request.kneading, request.tolerances))
    near = None if request.near is None else np.array([request.near[name] for name in plane.names])
    survey = scan if isinstance(scan, Survey) else None
    search = Search(with_marks_for_crop(request), plane, near, survey, scan if isinstance(scan, Chart) else None)
    try:
        with with_reports(f"{request.model.name}: solving for the {request.kind.replace('_', ' ')}"):
            diagram = _diagram_of(search)
    except SolveError as error:
        place = "in the region" if near is None else f"near {plane.text(near)}"
        cure = "; give a guess in `near`" if near is None else "; try another guess in `near`"
        what = CURVE_KINDS[request.kind].sought(request)
        raise SolveError(f"no {what} {place}: {error}{'' if isinstance(error, RequestError) else cure}") from None
    diagram.notes.extend(shortfalls(diagram, request, mark_names(request)))
    return cropped(diagram, request) if request.crop else diagram


def _diagram_of(search: Search) -> Diagram:
    kind = CURVE_KINDS[search.request.kind]
    kind.check(search.plane)
    diagram = empty_diagram(search.plane)
    failures = []
    for plane in separatrix_planes(search.plane, search.near) if kind.needs_separatrix else [search.plane]:
        survey = search.survey if plane.follows_orbits_of(search.plane) else None
        try:
            _add_findings(diagram, search._replace(plane=plane, survey=survey))
        except SolveError as error:
            failures.append(error)
            continue
        if kind.needs_separatrix and plane.symbols.backward:
            diagram.notes.append(REVERSED)
        if search.near is not None:
            break
    if not (diagram.curves or diagram.points):
        raise most_telling(failures)
    return diagram


def _add_findings(diagram: Diagram, search: Search) -> None:
    request = search.request
    kind = CURVE_KINDS[request.kind]
    diagram.points.extend(kind.points(search))
    for branch in kind.branches(search):
        limits = kind.limits(branch)
        branch.ends = [_end_named(reason, limit) for reason, limit in zip(branch.ends, limits, strict=True)]
        diagram.curves.append(curve_of(request.kind, request.word, search.plane, branch))
        diagram.points.extend(point_of(name, solution) for name, solution in branch.special)
        diagram.points.extend(filter(None, limits))


def _end_named(reason: str, limit: Point | None) -> str:
    """The reason for an end of a curve. One that has stalled short of its limit is named after that point."""
    return limit.kind if limit and reason.startswith(STALLED) else reason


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
