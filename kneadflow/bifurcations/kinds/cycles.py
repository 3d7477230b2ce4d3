"""Branches of cycles, and the curves on which a cycle bifurcates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind, Search

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.cycles.cycle import Cycle


def _first_cycle(search: Search) -> Cycle:
    """Find the cycle that the request's `start` means, on the line through the guess `along` one parameter."""
    from kneadflow.bifurcations.cycles.cycle import attracting_cycle, cycle_from_hopf
    from kneadflow.bifurcations.equilibria.hopf_and_pitchfork import hopf_near

    request = search.request
    along = request.along or search.plane.names[0]
    line = search.plane.line(along, search.guess)
    value = search.guess[[search.plane.names.index(along)]]
    if request.start == "hopf":
        return cycle_from_hopf(line, hopf_near(line, value, central=request.equilibrium == "saddle"))
    return attracting_cycle(line, value)


@CURVE_KINDS.add
class CycleBranch(CurveKind):
    """The branch of a cycle as one parameter varies."""

    name = "cycles"
    summary = "a branch of cycles as `x` alone varies"
    style: ClassVar[Mapping[str, Any]] = {"color": "#b3261e"}
    special_points = ("fold", "pitchfork", "period doubling", "torus")
    free_parameters = 1
    can_switch = True

    def first_solution(self, search: Search) -> Problem:
        return _first_cycle(search)

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        from kneadflow.bifurcations.cycles.asymmetric import asymmetric_branches

        (symmetric,) = super().branches(search)
        yield symmetric
        if search.request.switch:
            yield from asymmetric_branches(symmetric, search.marks)


class _CycleBifurcation(CurveKind):
    """A kind that follows a special point of a branch of cycles in two parameters."""

    point_kind: ClassVar[str]

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.cycles.cycle import nearest_bifurcation

        return nearest_bifurcation(search.plane, _first_cycle(search), self.point_kind)


@CURVE_KINDS.add
class CycleFoldCurve(_CycleBifurcation):
    """The curve on which two cycles meet, with a multiplier of 1."""

    name = "cycle_fold"
    summary = "two cycles meet and vanish"
    style: ClassVar[Mapping[str, Any]] = {"color": "#c26a00"}
    point_kind = "fold"


@CURVE_KINDS.add
class CyclePitchforkCurve(_CycleBifurcation):
    """The curve on which a multiplier of a symmetric cycle passes 1."""

    name = "cycle_pitchfork"
    summary = "two asymmetric cycles branch off a symmetric one"
    style: ClassVar[Mapping[str, Any]] = {"color": "#7b3fa0"}
    point_kind = "pitchfork"


@CURVE_KINDS.add
class PeriodDoublingCurve(_CycleBifurcation):
    """The curve on which a multiplier of a cycle passes −1."""

    name = "period_doubling"
    summary = "a cycle of twice the period branches off"
    style: ClassVar[Mapping[str, Any]] = {"color": "#00838f"}
    point_kind = "period doubling"
