"""Branches of cycles, and the curves on which a cycle bifurcates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from kneadflow.base.errors import InputError, SolveError
from kneadflow.bifurcations.continuation.failures import RequestError, most_telling
from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind, Search

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.plane import Plane
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.cycles.cycle import Cycle

_FEWEST_DIMENSIONS = 3  # With fewer, a cycle has only one multiplier, which is positive.


class _OfCycles(CurveKind):
    """A kind that starts from a cycle."""

    needs_equilibria = False

    def _from_first_cycle(self, search: Search, go_on: Callable[[Cycle], Problem]) -> Problem:
        """Try the cycles that the request's `start` may mean, and return the first result of `go_on`."""
        failures = []
        for first_cycle in _first_cycles(search):
            try:
                return go_on(first_cycle())
            except SolveError as error:
                failures.append(error)
        raise most_telling(failures)


def _first_cycles(search: Search) -> Iterator[Callable[[], Cycle]]:
    """Yield functions that each solve for a first cycle, on a line along one parameter."""
    from kneadflow.bifurcations.cycles.first_cycles import cycle_from_hopf, stable_cycles_near
    from kneadflow.bifurcations.equilibria.hopf_and_pitchfork import hopf_near

    request = search.request
    plane = search.plane
    names = [request.along] if request.along else plane.names

    def born_along(name: str) -> Cycle:
        value = search.guess[[plane.names.index(name)]]
        hopf = hopf_near(plane.line(name, search.guess), value, central=request.equilibrium == "saddle")
        return cycle_from_hopf(plane, hopf)

    if request.start == "attractor":
        for cycles, index in stable_cycles_near(plane, search.guess):
            yield from (partial(cycles.solve, index, plane, name) for name in names)
    elif plane.model.is_forced:
        raise InputError(f"start: {plane.model.name} is forced, and so has no Hopf point; remove it")
    else:
        yield from (partial(born_along, name) for name in names)


@CURVE_KINDS.add
class CycleBranch(_OfCycles):
    """The branch of a cycle as one parameter varies."""

    name = "cycles"
    fewest_variables = 1  # An angle can go round by itself.
    summary = "a branch of cycles as `x` alone varies"
    style: ClassVar[Mapping[str, Any]] = {"color": "#b3261e"}
    special_points = ("fold", "pitchfork", "period doubling", "torus", "branch point")
    free_parameters = 1
    can_switch = True

    def check(self, plane: Plane) -> None:
        from kneadflow.orbits.coordinates import coordinates_of

        super().check(plane)
        model = plane.model
        if len(model.variables) == 1 and not (model.is_forced or coordinates_of(model).angles):
            raise RequestError(f"{model.name} has one variable that is no angle, and so no cycle; scan its attractors")

    def first_solution(self, search: Search) -> Problem:
        return self._from_first_cycle(search, lambda cycle: cycle)

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        from kneadflow.bifurcations.cycles.asymmetric import asymmetric_branches

        (symmetric,) = super().branches(search)
        yield symmetric
        if search.request.switch:
            yield from asymmetric_branches(symmetric, search.marks)


class _CycleBifurcation(_OfCycles):
    """A kind that follows a special point of a branch of cycles in two parameters."""

    point_kind: ClassVar[str]
    is_found_in_windows = True

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.cycles.closure import autonomous
        from kneadflow.bifurcations.cycles.critical import nearest_bifurcation

        plane = autonomous(search.plane)
        return self._from_first_cycle(search, partial(nearest_bifurcation, plane, name=self.point_kind))

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        from kneadflow.bifurcations.cycles.windows import window_rims

        if search.near is not None:
            return super().branches(search)
        return window_rims(search.plane, search.chart, self.point_kind, search.request.windows, search.follow)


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
    needs_two_wings = True


@CURVE_KINDS.add
class PeriodDoublingCurve(_CycleBifurcation):
    """The curve on which a multiplier of a cycle passes −1."""

    name = "period_doubling"
    summary = "a cycle of twice the period branches off"
    style: ClassVar[Mapping[str, Any]] = {"color": "#00838f"}
    point_kind = "period doubling"
    fewest_variables = _FEWEST_DIMENSIONS


@CURVE_KINDS.add
class TorusCurve(_CycleBifurcation):
    """The curve on which two complex multipliers of a cycle cross the unit circle."""

    name = "torus"
    summary = "a torus branches off a cycle (the Neimark-Sacker bifurcation)"
    style: ClassVar[Mapping[str, Any]] = {"color": "#6d7a00"}
    special_points = ("1:1 resonance", "1:2 resonance")
    point_kind = "torus"
    fewest_variables = _FEWEST_DIMENSIONS

    def check(self, plane: Plane) -> None:
        from kneadflow.orbits.coordinates import coordinates_of

        super().check(plane)
        model = plane.model
        if coordinates_of(model).has_room_for_torus(plane.parameters(plane.samples(2)), not model.is_forced).any():
            return
        raise RequestError(
            f"{model.name} shrinks or stretches all volumes at one rate, which rules out a torus; ask for another kind"
        )
