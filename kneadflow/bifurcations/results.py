"""Turns solutions into the points and curves of a diagram."""

from statistics import mode
from typing import Any

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.t_points import TConnection
from kneadflow.bifurcations.continuation.arclength import Branch
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Problem
from kneadflow.bifurcations.diagram import Curve, Diagram, Point, column_name


def curve_of(kind: str, word: str | None, plane: Plane, branch: Branch[Any]) -> Curve:
    """Tabulate the solutions along a branch. A loop for which no `word` was asked gets its commonest one."""
    rows = [
        plane.named(each.point) | {column_name(name, plane.names): value for name, value in each.columns().items()}
        for each in branch.solutions
    ]
    columns: dict[str, list[Any]] = {name: [row[name] for row in rows] for name in rows[0]}
    if word is None and (words := columns.get(column_name("word", plane.names))):
        word = mode(words)
    return Curve(kind, columns, branch.ends, word)


def t_point_of(connection: TConnection) -> Point:
    focus = dict(zip(connection.plane.model.variables, connection.target.equilibrium.state.tolist(), strict=True))
    parameters = all_parameters(connection.plane, connection.point)
    word = connection.word
    residual = _residual(connection)
    details: dict[str, Any] = {"focus": focus}
    rule_word = connection.word_by(connection.plane.symbols)
    if rule_word != word:
        details["rule_word"] = rule_word
    return Point("T-point", parameters, word, residual, details)


def point_of(kind: str, solution: Problem) -> Point:
    details = solution.columns()
    word = details.pop("word", None)
    return Point(kind, all_parameters(solution.plane, solution.point), word, _residual(solution), details)


def _residual(solution: Problem) -> float:
    return float(np.abs(solution.linearise(solution.z)[0]).max())


def all_parameters(plane: Plane, point: Floats) -> dict[str, float]:
    return dict(zip(plane.model.parameters, plane.parameters(point).tolist(), strict=True))


def empty_diagram(plane: Plane) -> Diagram:
    fixed = {
        name: value for name, value in {**plane.model.parameters, **plane.fixed}.items() if name not in plane.region
    }
    return Diagram(plane.model.name, plane.names, fixed)
