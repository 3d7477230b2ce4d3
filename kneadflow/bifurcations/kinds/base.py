"""What a kind of curve provides.

Every command and config reads these classes, so each imports its solver, and with it SciPy, only when it solves.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from kneadflow.base.errors import SolveError
from kneadflow.base.registry import Kind, Registry
from kneadflow.base.types import Floats

if TYPE_CHECKING:
    from kneadflow.bifurcations.continuation.arclength import Branch
    from kneadflow.bifurcations.continuation.plane import Plane
    from kneadflow.bifurcations.continuation.problem import Problem
    from kneadflow.bifurcations.diagram import Point
    from kneadflow.bifurcations.settings import CurveSettings
    from kneadflow.bifurcations.surveys.seeds import Survey


class WordForm(NamedTuple):
    """The words that name the orbits of one kind of curve."""

    pattern: str
    example: str


class Search(NamedTuple):
    """Where a curve is sought: near a guess, or else wherever a scan or a grid of its own shows it."""

    request: CurveSettings
    plane: Plane
    near: Floats | None
    scan: Survey | None

    @property
    def guess(self) -> Floats:
        """The guess of a kind that needs one."""
        assert self.near is not None
        return self.near

    @property
    def marks(self) -> list[tuple[str, float]]:
        return [(name, value) for name, values in self.request.marks.items() for value in values]

    def follow(self, start: Problem) -> Branch[Problem]:
        """Continue a first solution both ways."""
        from kneadflow.bifurcations.continuation.arclength import trace_curve

        return trace_curve(start, marks=self.marks, turns=self.request.turns)


class CurveKind(Kind):
    """One value of a curve's key `kind`. Most kinds set `name`, `summary` and `style`, and implement `first_solution`."""

    style: ClassVar[Mapping[str, Any]] = {"color": "black"}  # These keywords of matplotlib draw it in every figure.
    special_points: ClassVar[tuple[str, ...]] = ()  # The manual lists these.
    free_parameters: ClassVar[int] = 2
    needs_saddle: ClassVar[bool] = True
    needs_separatrix: ClassVar[bool] = False  # Then a given start has no meaning for it.
    word_form: ClassVar[WordForm | None] = None  # Without one, it takes no `word`.
    is_found_by_word: ClassVar[bool] = False  # Then it needs a `word`, and can do without `near`.
    can_switch: ClassVar[bool] = False

    def first_solution(self, search: Search) -> Problem:
        """Solve for one point of the curve near the guess, or raise a SolveError."""
        raise NotImplementedError

    def branches(self, search: Search) -> Iterator[Branch[Problem]]:
        """Find the curves. By default there is one, through the first solution."""
        start = self.first_solution(search)
        if search.plane.margin(start.point) < 0:
            raise SolveError(f"the nearest solution, at {search.plane.text(start.point)}, is outside the region")
        yield search.follow(start)

    def points(self, search: Search) -> list[Point]:
        """Find what lies on no curve."""
        return []


CURVE_KINDS = Registry[CurveKind]()
