"""Boundary value problems by multiple shooting. All segments and their derivatives are integrated at once."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Problem, differences
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric
from kneadflow.orbits.flow import flow_of

_FEWEST_SEGMENTS = 8
_STRETCH = 1.5  # A segment spans about this many e-folds of growth, or radians of turning.
_COARSEST = 1.3  # A leg gets a new mesh once it needs this many times the segments that it has.
_SURVEY_NODES = 300  # A guess is sampled at this many nodes to choose its mesh.
_NODE_WEIGHT = 0.3  # An orbit's relative change counts this much in a step's length, and a region width counts 1.
_PHASE_SCALE = 1e-4  # This is so small that pivoting leaves the phase condition's dense row to the last.


@dataclass(frozen=True)
class Leg:
    """A piece of orbit, as states at evenly spaced times from 0 to `duration`."""

    model: Model
    parameters: Floats
    nodes: Floats
    duration: float

    @classmethod
    def sampled(
        cls, plane: Plane, parameters: Floats, at: Callable[[Floats], Floats], start: float, stop: float
    ) -> Leg:
        """Sample an orbit on a mesh that is just fine enough. The function `at` gives its states at any times."""
        survey = cls(plane.model, parameters, at(np.linspace(start, stop, _SURVEY_NODES)), stop - start)
        if not (np.isfinite(survey.nodes).all() and stop > start):
            raise SolveError("the first guess of the orbit is empty or blows up")
        segments = survey.segments_needed()
        if segments > plane.tolerances.max_segments:
            raise SolveError("the orbit grew too long")
        return cls(plane.model, parameters, at(np.linspace(start, stop, segments + 1)), stop - start)

    @property
    def segments(self) -> int:
        return len(self.nodes) - 1

    @property
    def step(self) -> float:
        return self.duration / self.segments

    @cached_property
    def extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self.nodes, axis=0)))

    @cached_property
    def rates(self) -> Floats:
        return numeric(self.model, self.model.field)(self.nodes, self.parameters)

    def segments_needed(self) -> int:
        growth = np.linalg.eigvals(jacobian_at(self.model, self.nodes, self.parameters)).real.max()
        turning = 2 * np.linalg.norm(self.rates, axis=-1).max() / self.extent
        return max(int(self.duration * max(growth, turning) / _STRETCH) + 1, _FEWEST_SEGMENTS)

    def is_too_coarse(self) -> bool:
        return self.segments_needed() > _COARSEST * self.segments

    def at(self, times: Floats) -> Floats:
        segments = np.clip((times / self.step).astype(int), 0, self.segments - 1)
        return flow_of(self.model)(self.nodes[segments], self.parameters, times - segments * self.step)

    def dense(self, per_segment: int = 16) -> Floats:
        return self.at(np.linspace(0, self.duration, self.segments * per_segment + 1))

    def shoot(self, free: Sequence[int] = ()) -> tuple[Floats, Floats]:
        """Each segment's end, and its derivatives (segment, variable, column) by the start and `free` parameters."""
        size = self.nodes.shape[1]
        columns = np.eye(size + len(self.parameters))[[*range(size), *(size + index for index in free)]]
        ends, slopes = flow_of(self.model).linearised(
            self.nodes[:-1, None], self.parameters, self.step, columns[:, :size], columns[:, size:]
        )
        return ends[:, 0], slopes.transpose(0, 2, 1)


class Shooting(Problem):
    """A boundary value problem for one or more legs, solved by multiple shooting.

    The unknowns are the nodes of every leg, then the duration of each leg in `timed`, then the parameters. The
    equations say that the segments join, that `boundary` holds at the legs' ends, and that the first leg does not slide
    along itself.
    """

    timed: tuple[int, ...] = ()

    def __init__(self, plane: Plane, legs: Sequence[Leg]) -> None:
        self.plane = plane
        self.legs = list(legs)
        durations = np.array([legs[index].duration for index in self.timed])
        self.z = np.concatenate([*(leg.nodes.ravel() for leg in legs), durations, legs[0].parameters[plane.indices]])
        node_weights = [np.full(leg.nodes.size, _NODE_WEIGHT / leg.extent / len(leg.nodes) ** 0.5) for leg in legs]
        self.weights = np.concatenate([*node_weights, _NODE_WEIGHT / durations, 1 / plane.widths])

    @abstractmethod
    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return B and c of the conditions B e = c, where e joins the first and the last node of each leg."""

    def legs_at(self, z: Floats) -> list[Leg]:
        count = len(self.plane.region)
        legs = []
        offset = 0
        durations = dict(zip(self.timed, z[len(z) - count - len(self.timed) :], strict=False))
        for index, leg in enumerate(self.legs):
            nodes = z[offset : offset + leg.nodes.size].reshape(leg.nodes.shape)
            legs.append(Leg(leg.model, self.plane.parameters(z[-count:]), nodes, durations.get(index, leg.duration)))
            offset += leg.nodes.size
        return legs

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        legs = self.legs_at(z)
        count = len(self.plane.region)
        size = legs[0].nodes.shape[1]
        free = np.arange(len(z) - count, len(z))
        system = _Assembly(len(z))
        end_columns = []
        offset = 0
        for index, leg in enumerate(legs):
            ends, slopes = leg.shoot(self.plane.indices)
            columns = offset + np.arange(leg.nodes.size).reshape(-1, size)
            rows = system.new_rows(ends - leg.nodes[1:])
            system.add(rows[..., None], columns[:-1, None], slopes[..., :size])
            system.add(rows, columns[1:], -1.0)
            system.add(rows[..., None], free, slopes[..., size:])
            if index in self.timed:
                column = len(z) - count - len(self.timed) + self.timed.index(index)
                system.add(rows, column, numeric(leg.model, leg.model.field)(ends, leg.parameters) / leg.segments)
            end_columns += [*columns[0], *columns[-1]]
            offset += leg.nodes.size

        matrices: list[Floats] = []

        def mismatch(point: Floats) -> Floats:
            matrix, target = self.boundary(self.plane.parameters(point))
            matrices.append(matrix)
            return np.asarray(matrix @ z[end_columns] - target)

        values, by_parameters = differences(mismatch, z[-count:], self.weights[-count:])
        rows = system.new_rows(values)
        system.add(rows[:, None], np.array(end_columns), matrices[0])
        system.add(rows[:, None], free, by_parameters)

        # The phase condition keeps the first leg's change perpendicular to the flow at the anchor.
        along = self.legs[0].rates.ravel()
        along = along / np.linalg.norm(along) * _PHASE_SCALE
        system.add(system.new_rows(along[None] @ (z - self.z)[: len(along)]), np.arange(len(along)), along)
        return system.result()


class _Assembly:
    """A residual and its sparse Jacobian, gathered in blocks that broadcast."""

    def __init__(self, unknowns: int) -> None:
        self.unknowns = unknowns
        self.residuals: list[Floats] = []
        self.blocks: list[list[Any]] = []

    def new_rows(self, residual: Floats) -> Any:
        first = sum(map(len, self.residuals))
        self.residuals.append(residual.ravel())
        return first + np.arange(residual.size).reshape(residual.shape)

    def add(self, rows: Any, columns: Any, values: Any) -> None:
        self.blocks.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def result(self) -> tuple[Floats, Any]:
        residual = np.concatenate(self.residuals)
        rows, columns, values = map(np.concatenate, zip(*self.blocks, strict=True))
        return residual, sparse.coo_array((values, (rows, columns)), shape=(len(residual), self.unknowns))


def across_flow(leg: Leg, propagators: Floats) -> Floats:
    """Each segment's propagator followed by removal of the flow's direction, which would otherwise swamp the rest."""
    along = leg.rates[1:]
    along = along / np.linalg.norm(along, axis=-1, keepdims=True)
    return np.asarray(propagators - along[:, :, None] * (along[:, None] @ propagators))
