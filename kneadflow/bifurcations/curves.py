"""From a request to a diagram: find a first solution, and continue it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.boundaries import LINGERING, Hook, cycle_connection_at, settling_sides
from kneadflow.bifurcations.connections.focus_loops import focus_connection
from kneadflow.bifurcations.connections.loop_search import loop_near
from kneadflow.bifurcations.connections.loops import SeamError, loop_at, loop_sides
from kneadflow.bifurcations.connections.t_points import TConnection, nearest_t_point, t_points_in
from kneadflow.bifurcations.continuation.arclength import Branch, Marks, follow, settle, trace_curve
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import TINY, Bordered, Problem
from kneadflow.bifurcations.cycles.asymmetric import REJOINED, branching_off
from kneadflow.bifurcations.cycles.cycle import CriticalCycle, Cycle, FoldedCycle, attracting_cycle, cycle_from_hopf
from kneadflow.bifurcations.diagram import Curve, Diagram, Point, own_name
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium, side_equilibria
from kneadflow.bifurcations.equilibria.folds import fold_near
from kneadflow.bifurcations.equilibria.hopf_and_pitchfork import Hopf, Pitchfork
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.bifurcations.surveys.saddles import plane_saddles
from kneadflow.bifurcations.surveys.seeds import Survey, boundary_points, surveys
from kneadflow.process.progress import announced
from kneadflow.words.packing import from_text

_CRITICAL = {"cycle_fold": "fold", "cycle_pitchfork": "pitchfork", "period_doubling": "period doubling"}
_ON_CURVE = 1e-3  # region widths: a seed this near to a traced curve lies on it
_POINTS_A_CANDIDATE = 1000  # a small scan shows few T-points, so fewer of its spots are refined
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 25, 100


def compute_diagram(request: CurveSettings, scan: Survey | None = None) -> Diagram:
    with announced(f"{request.model.name}: solving for the {request.kind.replace('_', ' ')}"):
        return _diagram_of(request, scan)


def _diagram_of(request: CurveSettings, scan: Survey | None) -> Diagram:
    plane = Plane(
        request.model, request.region, request.fixed, request.kneading, request.tolerances, request.kind != "fold"
    )
    near = None if request.near is None else np.array([request.near[name] for name in plane.names])
    marks = [(name, value) for name, values in request.marks.items() for value in values]
    diagram, run = empty_diagram(plane), partial(trace_curve, marks=marks, turns=request.turns)
    if request.kind == "t_point":
        assert near is not None
        diagram.points.append(_t_point_record(nearest_t_point(plane, near, request.word)))
        return diagram
    try:
        if request.kind in ("homoclinic", "cycle_connection"):
            paths = list(_paths_by_word(request, plane, near, scan, run))
        else:
            assert near is not None
            start = first_solution(request, plane, near)
            if plane.margin(start.point) < 0:
                raise SolveError(f"the nearest solution, at {plane.text(start.point)}, is outside the region")
            paths = [run(start)]
            paths += _asymmetric_paths(paths[0], marks) if request.switch else []
    except SolveError as error:
        place = "in the region" if near is None else f"near {plane.text(near)}"
        raise SolveError(f"no {request.kind} curve {place}: {error}; try another guess in `near`") from None
    for path in paths:
        rows = [
            plane.named(each.point) | {own_name(name, plane.names): value for name, value in each.columns().items()}
            for each in path.solutions
        ]
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        diagram.curves.append(Curve(request.kind, columns, path.ends, request.word))
        diagram.points.extend(_record(kind, solution) for kind, solution in path.special)
    return diagram


def find_centres(plane: Plane, scan: Survey) -> Diagram:
    """The T-points and the large plane saddles of a scan."""
    candidates = int(np.clip(scan.points[..., 0].size // _POINTS_A_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
    diagram = empty_diagram(plane)
    found = [_t_point_record(each) for each in t_points_in(plane, scan, candidates) if plane.margin(each.point) > 0]
    diagram.points.extend(sorted(found, key=lambda point: (len(point.word or ""), point.parameters[plane.names[0]])))
    for place, radii in plane_saddles(scan):
        diagram.points.append(Point("saddle", _all_parameters(plane, place), details={"radius": plane.named(radii)}))
    return diagram


def first_solution(request: CurveSettings, plane: Plane, near: Floats) -> Problem:
    match request.kind:
        case "fold":
            return fold_near(plane, near)
        case "pitchfork":
            return settle(Pitchfork(plane, near))
        case "hopf":
            return _hopf(request, plane, near)
        case "hook":
            return Hook.near(plane, near)
        case "focus_homoclinic" | "focus_heteroclinic":
            t_point = nearest_t_point(plane, near, request.word)
            return focus_connection(t_point, homoclinic=request.kind == "focus_homoclinic")
    along = request.along or plane.names[0]
    line, value = plane.line(along, near), near[[plane.names.index(along)]]
    cycle = (
        cycle_from_hopf(line, _hopf(request, line, value)) if request.start == "hopf" else attracting_cycle(line, value)
    )
    return cycle if request.kind == "cycles" else _first_critical(plane, cycle, _CRITICAL[request.kind])


def _hopf(request: CurveSettings, plane: Plane, near: Floats) -> Hopf:
    central, parameters = request.equilibrium == "saddle", plane.parameters(near)
    found = [Equilibrium.central(plane.model, parameters)] if central else side_equilibria(plane.model, parameters)
    if not found:
        raise SolveError("no equilibrium was found beside the saddle")
    return settle(Hopf(plane, np.append(found[0].state, near), central=central))


def _first_critical(plane: Plane, cycle: Cycle, name: str) -> Problem:
    """Follow a branch both ways to its bifurcation, and free the second parameter at the nearer one."""
    path = trace_curve(cycle, until=name)
    found = [each for kind, each in path.special if kind == name]
    if not found:
        raise SolveError(f"the cycle has no {name} as {cycle.plane.names[0]} varies ({'; '.join(path.ends)})")
    nearest = min(found, key=lambda each: abs(each.point[0] - cycle.point[0]))
    return settle((FoldedCycle if name == "fold" else CriticalCycle)(plane, nearest.leg, nearest.mirror))


def _asymmetric_paths(symmetric: Branch[Problem], marks: Marks) -> Iterator[Branch[Problem]]:
    """One of each pair of mirror images. A branch from one pitchfork to another is followed once."""
    left = [each for kind, each in symmetric.special if kind == "pitchfork" and isinstance(each, Cycle)]
    while left:
        pitchfork = left.pop(0)
        try:
            cycle, outwards = branching_off(pitchfork)
        except SolveError as error:
            yield Branch([pitchfork], [], ["pitchfork", f"stalled: {error}"])
            continue
        path: Branch[Problem] = follow(cycle, Bordered(cycle, cycle.z, outwards).tangent(), marks, np.inf, None)
        if path.ends == [REJOINED] and left and path.solutions:
            left.remove(min(left, key=lambda each: abs(each.point[0] - path.solutions[-1].point[0])))
        yield Branch([pitchfork, cycle, *path.solutions], path.special, ["pitchfork", *path.ends])


def _paths_by_word(
    request: CurveSettings,
    plane: Plane,
    near: Floats | None,
    scan: Survey | None,
    run: Callable[[Problem], Branch[Problem]],
) -> Iterator[Branch[Problem]]:
    """The curve nearest a guess, or with no guess every curve with that word that the scan shows."""
    prefix, _, block = str(request.word).rstrip(")").partition("(")
    solve: Callable[[Floats], Problem]
    if block:
        sides, length = settling_sides(from_text(prefix + block)[: len(prefix)], from_text(block)), LINGERING
        solve = partial(cycle_connection_at, plane, prefix=len(prefix), block=len(block))
    else:
        sides, length = loop_sides(from_text(prefix)), len(prefix) + 1
        solve = partial(loop_at, plane, length=len(prefix))
    failure = SolveError(f"the word {request.word} has no boundary there")
    covered: list[Floats] = []
    for survey in surveys(plane, length, near, scan):
        for seed in boundary_points(plane, survey, sides, near):
            try:
                if plane.margin(seed) < 0 or _is_covered(plane, seed, covered):
                    continue
                start = solve(seed)
            except SolveError as error:
                failure = failure if isinstance(failure, SeamError) else error  # the most telling of the causes
                continue
            if plane.margin(start.point) >= 0 and not _is_covered(plane, start.point, covered):
                yield (path := run(start))
                if near is not None:
                    return
                covered.append(np.array([each.point for each in path.solutions]))
    if near is not None and not block and (loop := loop_near(plane, near, from_text(prefix))):
        yield run(loop)
    elif not covered:
        raise failure


def _is_covered(plane: Plane, point: Floats, polylines: list[Floats]) -> bool:
    for line in polylines:
        offsets, chords = (point - line[:-1]) / plane.widths, np.diff(line, axis=0) / plane.widths
        shares = np.clip((offsets * chords).sum(1) / ((chords**2).sum(1) + TINY), 0, 1)
        if (np.linalg.norm(offsets - shares[:, None] * chords, axis=1) < _ON_CURVE).any():
            return True
    return False


def _t_point_record(connection: TConnection) -> Point:
    focus = dict(zip(connection.plane.model.variables, connection.target.equilibrium.state.tolist(), strict=True))
    return Point(
        "T-point",
        _all_parameters(connection.plane, connection.point),
        connection.word,
        _residual(connection),
        {"focus": focus}
        | ({} if (own := connection.word_by(connection.plane.symbols)) == connection.word else {"rule_word": own}),
    )


def _record(kind: str, solution: Problem) -> Point:
    details = solution.columns()
    return Point(
        kind, _all_parameters(solution.plane, solution.point), details.pop("word", None), _residual(solution), details
    )


def _residual(solution: Problem) -> float:
    return float(np.abs(solution.linearise(solution.z)[0]).max())


def _all_parameters(plane: Plane, point: Floats) -> dict[str, float]:
    return dict(zip(plane.model.parameters, plane.parameters(point).tolist(), strict=True))


def empty_diagram(plane: Plane) -> Diagram:
    fixed = {
        name: value for name, value in {**plane.model.parameters, **plane.fixed}.items() if name not in plane.region
    }
    return Diagram(plane.model.name, plane.names, fixed)
