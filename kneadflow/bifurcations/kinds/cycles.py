"""Branches of cycles, and the curves on which a cycle bifurcates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, ClassVar

from kneadflow.base.errors import InputError, SolveError
from kneadflow.bifurcations.continuation.failures import RequestError, most_telling
from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind, Search

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.plane import Plane
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.cycles.first_cycles import Seed

_FEWEST_DIMENSIONS = 3  # With fewer, a cycle has only one multiplier, which is positive.
_MOST_SEEDS = 12


class _OfCycles(CurveKind):
    """A kind that starts from a cycle."""

    needs_equilibria = False
    suits_maps = True


def _seeds(search: Search) -> tuple[Iterable[list[Seed]], Iterable[list[Seed]]]:
    """The groups of first cycles that the request's `start` may mean, and those to try if they all lead nowhere."""
    from kneadflow.bifurcations.cycles.first_cycles import seed_from_hopf, seeds_around, seeds_off_equilibria

    plane = search.plane
    if search.request.start == "attractor":
        return seeds_around(plane, search.guess), seeds_off_equilibria(plane, search.guess)
    if not plane.model.can_rest:
        what = "a map" if plane.model.is_map else "forced"
        raise InputError(f"start: {plane.model.name} is {what}, and so has no cycle that a Hopf point bears; remove it")
    return [[seed_from_hopf(plane, search.guess, central=search.request.equilibrium == "saddle")]], ()


def bifurcation_near(search: Search, name: str, *, of_fixed_points: bool = False) -> Problem:
    """Hold a cycle at the special point of this name that is nearest to the guess."""
    from kneadflow.bifurcations.cycles.closure import autonomous
    from kneadflow.bifurcations.cycles.first_cycles import no_cycle_error
    from kneadflow.bifurcations.cycles.search import BifurcationSearch

    plane = search.plane
    groups, last_resorts = _seeds(search)
    if of_fixed_points:
        groups = ([seed for seed in seeds if not seed.period > 1] for seeds in groups)
    alongs = [search.request.along] if search.request.along else plane.names
    if found := BifurcationSearch(autonomous(plane), search.guess, name, alongs).nearest(groups, last_resorts):
        return found
    raise SolveError("the map has no fixed point there") if of_fixed_points else no_cycle_error(plane)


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
        if len(model.variables) == 1 and model.can_rest and not coordinates_of(model).angles:
            raise RequestError(f"{model.name} has one variable that is no angle, and so no cycle; scan its attractors")

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.cycles.first_cycles import no_cycle_error

        failures = []
        for seed in islice(chain.from_iterable(chain(*_seeds(search))), _MOST_SEEDS):
            try:
                return seed.solve(search.plane.names[0])
            except SolveError as error:
                failures.append(error)
        raise most_telling(failures or [no_cycle_error(search.plane)])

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
        return bifurcation_near(search, self.point_kind)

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
    special_points = ("cusp", "1:1 resonance", "fold-flip")
    point_kind = "fold"


@CURVE_KINDS.add
class CyclePitchforkCurve(_CycleBifurcation):
    """The curve on which a multiplier of a symmetric cycle passes 1."""

    name = "cycle_pitchfork"
    summary = "two asymmetric cycles branch off a symmetric one"
    style: ClassVar[Mapping[str, Any]] = {"color": "#7b3fa0"}
    special_points = ("1:1 resonance", "fold-pitchfork")
    point_kind = "pitchfork"
    needs_two_wings = True


@CURVE_KINDS.add
class PeriodDoublingCurve(_CycleBifurcation):
    """The curve on which a multiplier of a cycle passes −1."""

    name = "period_doubling"
    summary = "a cycle of twice the period branches off"
    style: ClassVar[Mapping[str, Any]] = {"color": "#00838f"}
    special_points = ("1:2 resonance", "fold-flip")
    point_kind = "period doubling"
    fewest_variables = _FEWEST_DIMENSIONS


@CURVE_KINDS.add
class TorusCurve(_CycleBifurcation):
    """The curve on which two complex multipliers of a cycle cross the unit circle."""

    name = "torus"
    summary = "a torus branches off a cycle (the Neimark-Sacker bifurcation)"
    style: ClassVar[Mapping[str, Any]] = {"color": "#6d7a00"}
    special_points = ("1:1 resonance", "1:2 resonance", "1:3 resonance", "1:4 resonance")
    point_kind = "torus"
    fewest_of_map = 2
    fewest_variables = _FEWEST_DIMENSIONS

    def check(self, plane: Plane) -> None:
        from kneadflow.orbits.coordinates import coordinates_of

        super().check(plane)
        model = plane.model
        if coordinates_of(model).has_room_for_torus(plane.parameters(plane.samples(2)), model.can_rest).any():
            return
        raise RequestError(
            f"{model.name} shrinks or stretches all volumes at one rate, which rules out a torus; ask for another kind"
        )
