"""Boundary value problems by multiple shooting. All segments and their derivatives are integrated at once."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Indices
from kneadflow.bifurcations.continuation.failures import TooLongError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import DIFFERENCE_STEP, Entries, Problem
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric
from kneadflow.orbits.flow import Flow

_FEWEST_SEGMENTS = 8
_SEGMENT_SPAN = 1.5  # A segment spans about this many e-folds of growth, or radians of turning.
_COARSEST = 1.3  # A leg gets a new mesh once it needs this many times the segments that it has.
_SURVEY_NODES = 300  # A guess is sampled at this many nodes to choose its mesh.
_NODE_WEIGHT = 0.3  # An orbit's relative change counts this much in a step's length, and a region width counts 1.
_PHASE_SCALE = 1e-4  # This is so small that pivoting leaves the phase condition's dense row to the last.


@dataclass(frozen=True)
class Leg:
    """A piece of orbit, as states at evenly spaced times from 0 to `duration`. Of a map, it has every iterate."""

    model: Model
    parameters: Floats
    nodes: Floats
    duration: float

    @classmethod
    def sampled(
        cls, plane: Plane, parameters: Floats, at: Callable[[Floats], Floats], start: float, stop: float
    ) -> Leg:
        """Sample an orbit on a mesh that is just fine enough. The function `at` gives its states at any times."""
        survey = cls(plane.model, parameters, at(np.linspace(start, stop, _SURVEY_NODES)), float(stop - start))
        if not (np.isfinite(survey.nodes).all() and stop > start):
            raise SolveError("the first guess of the orbit is empty or blows up")
        segments = survey.segments_needed()
        if segments > plane.tolerances.max_segments:
            raise TooLongError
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

    @property
    def scale(self) -> float:
        """The length beside which a change of the orbit counts. A map's fixed point has no extent."""
        return 1 + float(np.abs(self.nodes).max()) if self.model.is_map else self.extent

    @cached_property
    def rates(self) -> Floats:
        return numeric(self.model, self.model.field)(self.nodes, self.parameters)

    def segments_needed(self) -> int:
        if self.model.is_map:
            return round(self.duration)
        growth = np.linalg.eigvals(jacobian_at(self.model, self.nodes, self.parameters)).real.max()
        turning = 2 * np.linalg.norm(self.rates, axis=-1).max() / self.extent
        return max(int(self.duration * max(growth, turning) / _SEGMENT_SPAN) + 1, _FEWEST_SEGMENTS)

    def is_too_coarse(self) -> bool:
        return self.segments_needed() > _COARSEST * self.segments

    def at(self, times: Floats) -> Floats:
        segments = np.clip((times / self.step).astype(int), 0, self.segments - 1)
        return Flow(self.model)(self.nodes[segments], self.parameters, times - segments * self.step)

    def dense(self, per_segment: int = 16) -> Floats:
        if self.model.is_map:
            return self.nodes
        return self.at(np.linspace(0, self.duration, self.segments * per_segment + 1))

    def shoot(self, free: Sequence[int] = ()) -> tuple[Floats, Floats]:
        """Each segment's end, and its derivatives (segment, variable, column) by the start and `free` parameters."""
        size = self.nodes.shape[1]
        columns = np.eye(size + len(self.parameters))[[*range(size), *(size + index for index in free)]]
        ends, slopes = Flow(self.model).linearised(
            self.nodes[:-1, None], self.parameters, self.step, columns[:, :size], columns[:, size:]
        )
        return ends[:, 0], slopes.transpose(0, 2, 1)


class Shooting(Problem):
    """A boundary value problem for one or more legs, solved by multiple shooting.

    The unknowns are the nodes of every leg, then the duration of each leg in `timed`, then the parameters. The
    equations say that the segments join, that `boundary` holds at the legs' ends, and for a flow that the first leg
    does not slide along itself.
    """

    timed: tuple[int, ...] = ()
    can_retrace = False  # The two sides of a thin tongue of loops would look like one curve.

    def __init__(self, plane: Plane, legs: Sequence[Leg]) -> None:
        self.plane = plane
        self.legs = list(legs)
        durations = np.array([legs[index].duration for index in self.timed])
        self.z = np.concatenate([*(leg.nodes.ravel() for leg in legs), durations, legs[0].parameters[plane.indices]])
        node_weights = [np.full(leg.nodes.size, _NODE_WEIGHT / leg.scale / len(leg.nodes) ** 0.5) for leg in legs]
        self.weights = np.concatenate([*node_weights, _NODE_WEIGHT / durations, 1 / plane.widths])

    @abstractmethod
    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return B and c of the conditions B e = c, where e joins the first and the last node of each leg.

        Both have a first axis for the rows of `parameters`, which differ only slightly.
        """

    @property
    def lasting_unknowns(self) -> int:
        return len(self.timed) + len(self.plane.region)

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
        residuals = []
        values = []
        for index, leg in enumerate(legs):
            ends, slopes = leg.shoot(self.plane.indices)
            residuals.append(ends - leg.nodes[1:])
            values += [slopes, np.full(ends.size, -1.0)]
            if index in self.timed:
                values.append(numeric(leg.model, leg.model.field)(ends, leg.parameters) / leg.segments)

        steps = DIFFERENCE_STEP / self.weights[-count:]
        points = z[-count:] + np.vstack([np.zeros(count), np.diag(steps)])
        matrices, targets = self.boundary(self.plane.parameters(points))
        mismatches = matrices @ np.concatenate([leg.nodes[end] for leg in legs for end in (0, -1)]) - targets
        residuals.append(mismatches[0])
        values.append(np.hstack([matrices[0], (mismatches[1:] - mismatches[0]).T / steps]))

        places = _places(tuple(leg.segments for leg in legs), size, self.timed, count, mismatches.shape[1])
        residual = np.concatenate(residuals, axis=None)
        jacobian = Entries(*places, np.concatenate(values, axis=None))
        if self.plane.model.is_map:
            return residual, jacobian

        # The phase condition keeps the first leg's change perpendicular to the flow at the anchor.
        along = self.legs[0].rates.ravel()
        along = along / np.linalg.norm(along) * _PHASE_SCALE
        return np.append(residual, along @ (z - self.z)[: len(along)]), jacobian.with_row(len(residual), along)


@lru_cache(maxsize=64)
def _places(
    segments: tuple[int, ...], size: int, timed: tuple[int, ...], count: int, conditions: int
) -> tuple[Indices, Indices]:
    """The row and the column of each entry of a Jacobian, in the order in which `linearise` lists their values.

    The legs have so many `segments` of states of this `size`, there are `count` parameters, and so many `conditions`.
    """
    node_unknowns = size * (sum(segments) + len(segments))
    parameters = node_unknowns + len(timed) + np.arange(count)
    blocks: list[tuple[Any, Any]] = []
    end_columns = []
    row = 0
    for index, own in enumerate(segments):
        rows = row + np.arange(own * size).reshape(own, size)
        nodes = row + index * size + np.arange((own + 1) * size).reshape(own + 1, size)
        blocks.append((rows[..., None], np.hstack([nodes[:-1], np.tile(parameters, (own, 1))])[:, None]))
        blocks.append((rows, nodes[1:]))
        if index in timed:
            blocks.append((rows, node_unknowns + timed.index(index)))
        end_columns += [nodes[0], nodes[-1]]
        row += rows.size
    blocks.append((row + np.arange(conditions)[:, None], np.concatenate([*end_columns, parameters])))
    all_rows, all_columns = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
    return np.concatenate(all_rows, axis=None), np.concatenate(all_columns, axis=None)


def side_by_side(first: Floats, second: Floats) -> Floats:
    """Join two stacks of matrices of conditions into one, in which each acts on unknowns of its own."""
    count, rows, columns = first.shape
    joined = np.zeros((count, rows + second.shape[-2], columns + second.shape[-1]))
    joined[:, :rows, :columns] = first
    joined[:, rows:, columns:] = second
    return joined


def across_flow(leg: Leg, propagators: Floats) -> Floats:
    """Each segment's propagator followed by removal of the flow's direction, which would otherwise swamp the rest."""
    return propagators if leg.model.is_map else without_flow(propagators, leg.rates[1:])


def without_flow(propagators: Floats, rates: Floats) -> Floats:
    """Propagators (…, variable, column), each followed by removal of the direction of its `rates` (…, variable)."""
    along = rates / np.linalg.norm(rates, axis=-1, keepdims=True)
    return np.asarray(propagators - along[..., None] * (along[..., None, :] @ propagators))
