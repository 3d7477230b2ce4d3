"""Finds the bifurcation of cycles that is nearest to a guess, from the cycles on either side of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.activity import report_stage
from kneadflow.bifurcations.continuation.arclength import Branch, follow
from kneadflow.bifurcations.continuation.failures import RequestError, most_telling
from kneadflow.bifurcations.continuation.nearest import nearest_of
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.continuation.special_points import mark_name
from kneadflow.bifurcations.continuation.steps import tangent_along
from kneadflow.bifurcations.cycles.critical import CriticalCycle, held_at
from kneadflow.bifurcations.cycles.cycle import HALVED, SHRANK_TO_FIXED_POINT, Cycle
from kneadflow.bifurcations.cycles.first_cycles import Seed

_MOST_CYCLES = 4  # This many different stable cycles are followed.
_SEED_REACH = 2.5  # A seed this many times as far as the nearest curve so far may still lead to a nearer one.
_NEAR_ENOUGH = 1e-3  # region widths


class _OtherSymmetryError(RequestError):
    """The failure that a cycle has the wrong symmetry, although one of much the same period may have the right one."""


class BifurcationSearch:
    """The search for a special point of this `name` around a guess, on lines along some of the parameters."""

    def __init__(self, plane: Plane, near: Floats, name: str, alongs: Sequence[str]) -> None:
        self._plane = plane
        self._near = near
        self._name = name
        self._alongs = alongs
        self._found: list[CriticalCycle] = []
        self._failures: list[SolveError] = []
        self._tried: list[Seed] = []

    def nearest(self, groups: Iterable[Sequence[Seed]], last_resorts: Iterable[Sequence[Seed]]) -> CriticalCycle | None:
        """Try some groups of seeds, and more if those lead nowhere. The result is None if there was no seed at all."""
        for seeds in groups:
            self._try_all(seeds)
            if self._reach < _NEAR_ENOUGH:
                break
        for seeds in () if self._found else last_resorts:
            self._try_all(seeds)
            if self._found:
                break
        if self._found:
            return nearest_of(self._found, self._near)
        if self._failures:
            raise most_telling(self._failures)
        return None

    @property
    def _reach(self) -> float:
        """The distance of the nearest bifurcation so far."""
        inside = [each.point for each in self._found if self._plane.margin(each.point) >= 0]
        return min((float(self._plane.distance(self._near, point)) for point in inside), default=np.inf)

    def _try_all(self, seeds: Sequence[Seed]) -> None:
        for seed in seeds:
            is_too_far = self._plane.distance(self._near, seed.point) > _SEED_REACH * self._reach
            is_one_too_many = seed.is_stable and sum(each.is_stable for each in self._tried) >= _MOST_CYCLES
            if is_too_far or is_one_too_many or any(map(seed.is_like, self._tried)):
                continue
            failures = [self._try(seed, along) for along in self._alongs]
            self._failures += filter(None, failures)
            if not isinstance(failures[0], _OtherSymmetryError):
                self._tried.append(seed)

    def _try(self, seed: Seed, along: str) -> SolveError | None:
        """Follow a seed both ways along one parameter, keep what is found, and return the failure if nothing is."""
        count = len(self._found)
        try:
            cycle = seed.solve(along)
            self._check_symmetry(cycle)
        except SolveError as error:
            return error
        report_stage(f"seeking a {self._name} of a cycle of period {cycle.period:.4g}, as {along} varies")
        ends = [self._follow(cycle, way) for way in (-1, 1)]
        failure = SolveError(f"the cycle has no {self._name} as {along} varies ({'; '.join(ends)})")
        return failure if len(self._found) == count else None

    def _check_symmetry(self, cycle: Cycle) -> None:
        if self._name == "pitchfork" and not cycle.closure.is_symmetry:
            raise _OtherSymmetryError(
                "the cycle there is not its own mirror image, so it has no pitchfork; move `near` to one that is"
            )
        if self._name == "period doubling" and cycle.closure.is_symmetry and not cycle.leg.model.is_map:
            raise _OtherSymmetryError(
                "the cycle there is symmetric, and breaks its symmetry before it can double; "
                "ask for `cycle_pitchfork`, or move `near` past that curve"
            )

    def _follow(self, cycle: Cycle, way: int) -> str:
        """Follow a cycle one way, for as long as it could lead to a nearer bifurcation, and return why it ended."""
        line = cycle.plane
        tolerances = line.tolerances
        most_points = min(tolerances.search_points, tolerances.max_points)
        line = replace(line, tolerances=tolerances.model_copy(update={"max_points": most_points}))
        cycle = Cycle(line, cycle.leg, cycle.closure, cycle.widest)
        (along,) = line.names
        middle = self._near[self._plane.names.index(along)]
        reach = min(_SEED_REACH * self._reach, 2) * line.widths[0]
        limits = [(along, middle - reach), (along, middle + reach)]
        until = [self._name, *(mark_name(*limit) for limit in limits)]
        try:
            path = follow(cycle, tangent_along(cycle, np.array([way])), limits, np.inf, until)
            self._found += (held_at(self._plane, each, self._name) for each in self._critical_cycles(cycle, path))
        except SolveError as error:
            return str(error)
        return path.ends[0]

    def _critical_cycles(self, first: Cycle, path: Branch[Cycle]) -> list[Cycle]:
        """The cycle at the end of a path, if that is at the bifurcation. A doubled cycle ends on its parent."""
        (end,) = path.ends
        last = path.solutions[-1] if path.solutions else first
        if end == self._name:
            return [last]
        is_odd = last.leg.model.is_map and last.period % 2
        if self._name == "period doubling" and end in (HALVED, SHRANK_TO_FIXED_POINT) and not is_odd:
            return [_parent_of(last)]
        return []


def _parent_of(doubled: Cycle) -> Cycle:
    """A guess of the cycle of half the period, from one that has nearly met it."""
    leg = doubled.leg
    closure = doubled.closure.doubled() if doubled.closure.is_symmetry else doubled.closure
    half = Leg.sampled(doubled.plane, leg.parameters, leg.at, 0, doubled.period / 2)
    return Cycle(doubled.plane, half, closure.halved(closure.mirror))
