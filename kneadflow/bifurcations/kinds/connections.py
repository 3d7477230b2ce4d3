"""The curves and points at which an orbit connects equilibria or cycles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from kneadflow.base.errors import SolveError
from kneadflow.bifurcations.continuation.failures import most_telling
from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind, Search, WordForm

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.diagram import Point
    from kneadflow.bifurcations.request import CurveRequest

_FADED = 0.3  # Towards a double zero, the unstable eigenvalue falls below this share of its greatest value.
_INTO_A_FOCUS = WordForm(r"[+-]{0,64}\([+-]\)", "'+(-)'")


class _OfSeparatrix(CurveKind):
    """A kind that says where the saddle's separatrix goes."""

    needs_separatrix = True
    needs_two_wings = True


class _FoundByWord(_OfSeparatrix):
    """A kind whose curves are the edges at which a given word changes."""

    is_found_by_word = True
    needs_word = True

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        from kneadflow.bifurcations.connections.separatrices import on_both_branches
        from kneadflow.bifurcations.connections.word_search import branches_with_word

        failures = []
        word = str(search.request.word)
        for plane in on_both_branches(search.plane):
            survey = search.survey if plane is search.plane else None
            try:
                return iter(list(branches_with_word(plane, word, search.near, survey, search.follow)))
            except SolveError as error:
                failures.append(error)
        raise most_telling(failures)


class _OfFoci(_OfSeparatrix):
    """A connection of the saddle-foci, which is followed away from a T-point."""

    word_form = _INTO_A_FOCUS
    is_homoclinic: ClassVar[bool]

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.connections.focus_loops import focus_connection
        from kneadflow.bifurcations.connections.t_points import nearest_t_point

        t_point = nearest_t_point(search.plane, search.guess, search.request.word)
        return focus_connection(t_point, homoclinic=self.is_homoclinic)


@CURVE_KINDS.add
class TPoint(_OfSeparatrix):
    """The kind that gives one T-point and no curve."""

    name = "t_point"
    summary = "the point at which the separatrix falls into a side saddle-focus"
    word_form = _INTO_A_FOCUS

    def sought(self, request: CurveRequest) -> str:
        return f"T-point with the word {request.word}" if request.word else "T-point"

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        return iter(())

    def points(self, search: Search) -> list[Point]:
        from kneadflow.bifurcations.connections.t_points import nearest_t_point
        from kneadflow.bifurcations.results import t_point_of

        return [t_point_of(nearest_t_point(search.plane, search.guess, search.request.word))]


@CURVE_KINDS.add
class HomoclinicCurve(_FoundByWord):
    """The curve on which the separatrix returns to the saddle."""

    name = "homoclinic"
    summary = "a loop of the saddle"
    style: ClassVar[Mapping[str, Any]] = {"color": "#14418f"}
    special_points = (
        "resonant saddle",
        "neutral saddle-focus",
        "saddle to focus",
        "neutral divergence",
        "Shilnikov-Hopf",
        "orbit flip",
        "A=0",
        "double zero",
    )
    word_form = WordForm(r"[+-]{1,200}", "'+-'", takes_numbers=True)
    needs_word = False
    needs_two_wings = False

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        from kneadflow.bifurcations.connections.loop_search import loop_near
        from kneadflow.bifurcations.connections.loops import SeamError
        from kneadflow.bifurcations.connections.separatrices import on_both_branches

        word = search.request.word
        failures = list[SolveError]()
        try:
            if word is not None:
                return super().branches(search)
        except SolveError as error:
            if search.near is None:
                raise
            if isinstance(error, SeamError):  # A seam tells the user more than that no loop was found.
                failures.append(error)
        try:
            return iter([search.follow(loop_near(on_both_branches(search.plane), search.guess, word))])
        except SolveError as error:
            raise most_telling([*failures, error]) from None

    def limits(self, branch: Branch[Problem]) -> list[Point | None]:
        from kneadflow.bifurcations.connections.loops import Loop
        from kneadflow.bifurcations.equilibria.double_zeros import double_zero_near

        loops = [each for each in branch.solutions if isinstance(each, Loop)]
        fastest = max(loop.saddle.eigenvalues[0].real for loop in loops)
        points = []
        for loop in (loops[0], loops[-1]):
            is_fading = loop.saddle.eigenvalues[0].real < _FADED * fastest
            points.append(double_zero_near(loop.plane, loop.saddle) if is_fading else None)
        return points


@CURVE_KINDS.add
class CycleConnectionCurve(_FoundByWord):
    """The curve on which the separatrix tends to a saddle cycle."""

    name = "cycle_connection"
    summary = (
        "the separatrix tends to a saddle cycle, as it does where the Lorenz attractor is born "
        "(the paper's l₂, l_a, LA₁ and LA₂)"
    )
    style: ClassVar[Mapping[str, Any]] = {"color": "#b3261e"}
    word_form = WordForm(r"[+-]{0,64}\([+-]{1,16}\)", "'+(-)'")


@CURVE_KINDS.add
class HookCurve(_OfSeparatrix):
    """The curve on which the separatrix value A changes its sign."""

    name = "hook"
    summary = "the line A = 0, past which the return map has a hook (the paper's l_K)"
    style: ClassVar[Mapping[str, Any]] = {"color": "black", "linestyle": (0, (4, 2))}

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.connections.boundaries import Hook

        return Hook.near(search.plane, search.guess)


@CURVE_KINDS.add
class FocusHomoclinicCurve(_OfFoci):
    """The curve on which a side saddle-focus has a loop."""

    name = "focus_homoclinic"
    summary = "a side saddle-focus connects to itself; the curve starts at the T-point that is `near`"
    style: ClassVar[Mapping[str, Any]] = {"color": "#c2185b"}
    is_homoclinic = True


@CURVE_KINDS.add
class FocusHeteroclinicCurve(_OfFoci):
    """The curve on which one side saddle-focus connects to the other."""

    name = "focus_heteroclinic"
    summary = "a side saddle-focus connects to the other one; the curve starts at the T-point that is `near`"
    style: ClassVar[Mapping[str, Any]] = {"color": "#c26a00", "linestyle": (0, (3, 2))}
    is_homoclinic = False
