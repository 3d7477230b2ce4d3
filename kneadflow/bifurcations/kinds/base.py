"""The base class and the registry of the kinds of curve.

Every command and config reads these classes, so each imports its solver, and with it SciPy, only when it solves.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from kneadflow.base.registry import Kind, Registry
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.failures import RequestError

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.plane import Plane
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.diagram import Point
    from kneadflow.bifurcations.request import CurveRequest
    from kneadflow.bifurcations.surveys.seeds import Chart, Survey


class WordForm(NamedTuple):
    """The words that name the orbits of one kind of curve."""

    pattern: str
    example: str
    takes_numbers: bool = False  # Such a word may also be in the numbers that a model's own `events` write.


class Search(NamedTuple):
    """The search for a curve: near a guess, or else wherever a scan or a coarse grid shows it."""

    request: CurveRequest
    plane: Plane
    near: Floats | None
    survey: Survey | None
    chart: Chart | None

    @property
    def guess(self) -> Floats:
        """The point `near`, for a kind of curve that cannot do without it."""
        assert self.near is not None
        return self.near

    @property
    def marks(self) -> list[tuple[str, float]]:
        return [(name, value) for name, values in self.request.marks.items() for value in values]

    def follow(self, start: Problem) -> Branch[Problem]:
        """Continue a first solution both ways."""
        from kneadflow.bifurcations.continuation.activity import report_stage
        from kneadflow.bifurcations.continuation.tracing import trace_curve

        report_stage(f"following the curve through {self.plane.text(start.point)}")
        return trace_curve(start, marks=self.marks, turns=self.request.turns)


class CurveKind(Kind):
    """A kind of curve, which is one value of the key `kind`.

    Most kinds set `name`, `summary` and `style`, and implement `first_solution`.
    """

    style: ClassVar[Mapping[str, Any]] = {"color": "black"}  # These keywords of matplotlib draw it in every figure.
    special_points: ClassVar[tuple[str, ...]] = ()  # The manual lists these.
    free_parameters: ClassVar[int] = 2
    needs_equilibria: ClassVar[bool] = True  # A forced flow has none.
    needs_separatrix: ClassVar[bool] = False  # Such a kind gets a plane whose orbit leaves a saddle.
    needs_two_wings: ClassVar[bool] = False  # The explorer offers such a kind only for a model like Lorenz's.
    fewest_variables: ClassVar[int] = 2  # A forcing counts as one.
    suits_maps: ClassVar[bool] = False
    fewest_of_map: ClassVar[int] = 1
    word_form: ClassVar[WordForm | None] = None  # A kind without a word form takes no `word`.
    is_found_by_word: ClassVar[bool] = False  # With a `word`, such a kind can do without `near`.
    needs_word: ClassVar[bool] = False
    is_found_in_windows: ClassVar[bool] = False  # Without `near`, such a kind is sought around the stable cycles.
    can_switch: ClassVar[bool] = False

    def sought(self, request: CurveRequest) -> str:
        """What was asked for, in the words of an error."""
        return f"{self.name} curve"

    def check(self, plane: Plane) -> None:
        """Raise a RequestError if the model cannot have this bifurcation."""
        model = plane.model
        if model.is_map and not self.suits_maps:
            raise RequestError(f"{model.name} is a map, and that kind is only for a flow; ask for a curve of cycles")
        fewest = self.fewest_of_map if model.is_map else self.fewest_variables
        if len(model.variables) + model.is_forced < fewest:
            raise RequestError(
                f"{model.name} has too few variables for one, which needs {fewest}; ask for another kind"
            )

    def first_solution(self, search: Search) -> Problem:
        """Solve for one point of the curve near the guess, or raise a SolveError."""
        raise NotImplementedError

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        """Find the curves. By default there is one, through the first solution."""
        start = self.first_solution(search)
        if search.plane.margin(start.point) < 0:
            place = search.plane.text(start.point)
            raise RequestError(f"the nearest solution, at {place}, is outside the region; widen x and y")
        yield search.follow(start)

    def points(self, search: Search) -> list[Point]:
        """Find the points that lie on no curve."""
        return []

    def limits(self, branch: Branch[Problem]) -> list[Point | None]:
        """Find for each end of a curve any point that it tends to, but cannot reach."""
        return [None, None]


CURVE_KINDS = Registry[CurveKind]()
