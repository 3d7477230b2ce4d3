"""The curves on which an equilibrium bifurcates. Those of a map's fixed point are curves of cycles of one iterate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind, Search
from kneadflow.bifurcations.kinds.cycles import bifurcation_near

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.problem import Problem


@CURVE_KINDS.add
class FoldCurve(CurveKind):
    """The curve on which two equilibria meet and vanish."""

    name = "fold"
    summary = "two equilibria meet and vanish"
    style: ClassVar[Mapping[str, Any]] = {"color": "#795548"}
    special_points = ("cusp", "double zero", "two folds cross")
    suits_maps = True
    fewest_variables = 1

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.equilibria.folds import fold_near

        if search.plane.model.is_map:
            return bifurcation_near(search, "fold", of_fixed_points=True)
        return fold_near(search.plane, search.guess)


@CURVE_KINDS.add
class PitchforkCurve(CurveKind):
    """The curve on which the saddle gains or loses a pair of equilibria beside it."""

    name = "pitchfork"
    summary = "the saddle has a zero eigenvalue"
    style: ClassVar[Mapping[str, Any]] = {"color": "#555555"}
    special_points = ("double zero",)
    suits_maps = True
    needs_two_wings = True
    fewest_variables = 1

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.equilibria.pitchforks import pitchfork_near

        return pitchfork_near(search.plane, search.guess)


@CURVE_KINDS.add
class HopfCurve(CurveKind):
    """The curve on which a cycle is born from an equilibrium."""

    name = "hopf"
    summary = "an Andronov-Hopf bifurcation"
    style: ClassVar[Mapping[str, Any]] = {"color": "#1a7f3c"}
    special_points = ("Bautin", "double zero")
    suits_maps = True
    fewest_of_map = 2

    def first_solution(self, search: Search) -> Problem:
        from kneadflow.bifurcations.equilibria.hopf import hopf_near

        if search.plane.model.is_map:
            return bifurcation_near(search, "torus", of_fixed_points=True)
        return hopf_near(search.plane, search.guess, central=search.request.equilibrium == "saddle")
