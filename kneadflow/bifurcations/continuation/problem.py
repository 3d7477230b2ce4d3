"""A system of equations whose solutions are wanted, and Newton's method for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Indices
from kneadflow.bifurcations.continuation.plane import Plane

Columns = dict[str, Any]

DIFFERENCE_STEP = 1e-7  # Forward differences take this step, in weighted unknowns.
TINY = 1e-300  # This keeps a divisor from being zero.
# A solve is given up once so many of its corrections have been longer than all the remaining rounds could cover.
_HOPELESS = 4
_BORDER_SCALE = 1e-6  # This is so small that pivoting leaves the border's dense row to the last.


class Entries(NamedTuple):
    """The entries of a sparse matrix. SciPy's own classes take longer to build than ours take to factorise."""

    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, matrix: Floats | Entries) -> Entries:
        if isinstance(matrix, Entries):
            return matrix
        rows, columns = np.nonzero(matrix)
        return cls(rows, columns, matrix[rows, columns])

    def with_row(self, index: int, row: Floats) -> Entries:
        rows = np.concatenate([self.rows, np.full(len(row), index)])
        return Entries(rows, np.concatenate([self.columns, np.arange(len(row))]), np.concatenate([self.values, row]))

    def square(self, size: int) -> sparse.csc_array:
        order, rows, starts = _by_columns(np.asarray(self.columns * size + self.rows, np.int64).tobytes(), size)
        matrix = sparse.csc_array((self.values[order], rows, starts), shape=(size, size))
        matrix.has_canonical_format = True
        return matrix


@lru_cache(maxsize=16)
def _by_columns(places: bytes, size: int) -> tuple[Indices, NDArray[np.int32], NDArray[np.int32]]:
    """The order, the rows and the columns' starts of a matrix's entries. They stay the same for a whole mesh."""
    flat = np.frombuffer(places, np.int64)
    order = np.argsort(flat)
    columns, rows = np.divmod(flat[order], size)
    return order, rows.astype(np.int32), np.searchsorted(columns, np.arange(size + 1)).astype(np.int32)


class Problem(ABC):
    """The equations F(z) = 0 near a known `z`, whose last entries are the plane's parameters.

    With one equation fewer than unknowns the solutions form a curve. The known point is the anchor: phase conditions,
    bases and meshes all refer to it.
    """

    plane: Plane
    z: Floats
    weights: Floats  # These make the unknowns comparable. A parameter's weight is one over its region's width.
    finest_tolerance = 0.0  # Noise in the equations may rule out a finer tolerance of Newton's method than this.
    longest_correction = 0.1  # A longer step of Newton's method is cut to this, in weighted unknowns.
    has_cusps = False
    can_retrace = True  # Such a curve is cut where it turns back along itself.

    @abstractmethod
    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        """Return the residual F(z) and its Jacobian, as a dense array or as `Entries`."""

    @abstractmethod
    def moved(self, z: Floats) -> Self:
        """The same problem, anchored at `z`."""

    def remeshed(self) -> Self:
        """The problem on a new mesh if the present one no longer suits it, and otherwise this very object."""
        return self

    def tests(self) -> dict[str, float]:
        """The values of the test functions, by name. A special point lies where one of them is zero."""
        return {}

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        """The name of the special point at which this zero of a test lies, or None if it is no such point.

        `reverses` tells whether the parameters turn back here.
        """
        return test

    def retracing(self, before: Self) -> str | None:
        """The reason to end a branch that has turned back since `before`, if it would now only retrace itself."""
        return None

    def is_like(self, other: Self) -> bool:
        """Whether a solution at the same parameters is this one, or its image under a symmetry."""
        return True

    def crossing(self) -> tuple[Self, Floats] | None:
        """Where a curve turns back along itself: a solution and its tangent on another that crosses here, if any."""
        return None

    def degeneracy(self) -> str | None:
        """The reason why steps from here must be short or fail, if it lies in the model and not in the solver."""
        return None

    def keeps_shape(self, earlier: Self) -> bool:
        """Whether the orbit has only grown longer since an `earlier` solution, as it does towards a limit point."""
        return True

    def ending(self) -> str | None:
        """The reason why a curve cannot go on from here, or None if it can."""
        return None

    def columns(self) -> Columns:
        """The values that are recorded at each point of a curve, besides the parameters."""
        return {}

    @property
    def lasting_unknowns(self) -> int:
        """The number of unknowns, at the end of `z`, that mean the same on any mesh."""
        return len(self.plane.region)

    @property
    def point(self) -> Floats:
        return self.z[len(self.z) - len(self.plane.region) :]

    @property
    def parameters(self) -> Floats:
        return self.plane.parameters(self.point)


def differences(function: Callable[[Floats], Floats], z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A function's value, and its Jacobian by forward differences."""
    value = function(z)
    steps = DIFFERENCE_STEP / weights
    slopes = [(function(z + move) - value) / step for move, step in zip(np.diag(steps), steps, strict=True)]
    return value, np.column_stack(slopes)


class Bordered:
    """The factorised Jacobian at a point, in weighted unknowns. A `border` is one more row, to make it square."""

    def __init__(self, problem: Problem, z: Floats, border: Floats | None) -> None:
        try:
            with np.errstate(all="ignore"):
                self.residual, jacobian = problem.linearise(z)
            if not np.isfinite(self.residual).all():
                raise SolveError("an orbit blew up")
            entries = Entries.of(jacobian)
            entries = entries._replace(values=entries.values / problem.weights[entries.columns])
            if border is not None:
                entries = entries.with_row(len(z) - 1, border * _BORDER_SCALE)
            self._factors = splu(entries.square(len(z)), permc_spec="NATURAL")
        except (RuntimeError, ValueError):  # LinAlgError is a ValueError.
            raise SolveError("the equations became singular") from None

    def correction(self) -> Floats:
        """Newton's step, perpendicular to the border."""
        right = np.zeros(self._factors.shape[0])
        right[: len(self.residual)] = -self.residual
        return np.asarray(self._factors.solve(right))

    def tangent(self) -> Floats:
        """The unit null vector whose inner product with the border is positive."""
        right = np.zeros(self._factors.shape[0])
        right[-1] = 1
        vector = self._factors.solve(right)
        return np.asarray(vector / np.linalg.norm(vector))


def newton(
    problem: Problem, z: Floats, border: Floats | None, *, patient: bool = False, small_step: float = 0
) -> tuple[Floats, Bordered, int]:
    """The solution in the hyperplane through `z` normal to `border`, its last linearisation, and the rounds taken.

    A `patient` solve starts from a rough guess, so its steps may grow for a while. A step below `small_step` ends the
    solve early, since the error that it leaves is of the order of its square.
    """
    previous = np.inf
    times_out_of_reach = 0
    tolerances = problem.plane.tolerances
    most_rounds = tolerances.guess_rounds if patient else tolerances.newton_rounds
    for rounds in range(1, most_rounds + 1):
        system = Bordered(problem, z, border)
        step = system.correction()
        size = float(np.linalg.norm(step))
        if not np.isfinite(size) or (size > previous and not patient):
            break
        if size > (most_rounds - rounds + 1) * problem.longest_correction:
            times_out_of_reach += 1
        if times_out_of_reach == _HOPELESS:
            break
        z = z + step * min(1, problem.longest_correction / max(size, TINY)) / problem.weights
        previous = size
        if size < max(tolerances.newton_tolerance, problem.finest_tolerance, small_step):
            return z, system, rounds
    raise SolveError("Newton's method did not converge")
