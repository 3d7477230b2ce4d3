"""Samples attractors on a section that is the same for all orbits, and compares those samples.

The coordinates are blind to a common shift of phases. A cycle or an equilibrium gives a single point. Two samples of
chaos or of a torus have no point in common, but they interleave: a point's nearest neighbour is often in the other
sample. Mirror images do not, although their periods, exponents and ranges may all agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.measures import sensitivities
from kneadflow.limit_sets.samples import SAMPLED_TURNS, sample_turns
from kneadflow.limit_sets.turns import TurningRecord, end_at_turn, finish_turn, watched_for_turns
from kneadflow.limit_sets.verdicts import Classifier, Orbits
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.returns import widen_ranges
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.orbits.system import System
from kneadflow.orbits.timed import ACCURACY, Timed, TimedRecord
from kneadflow.simd.code import Code, Index, Table, inner
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.transfers import write
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask, Real

SAME_POINT = 1e-4  # Two points are the same within this share of each coordinate's scale.
_LEAST_SCALE = (
    1e-3  # A coordinate is measured against at least what this share of each variable's extent changes it by.
)
_GOLDEN = (math.sqrt(5) - 1) / 2  # It spaces the points unevenly, since an even stride could keep to one band.
_SPARE_PERIODS = 2.1  # A cycle is watched for so many periods, since its turns on this section come at other times.
_SPARE_TIME = 16  # Any other orbit gets so many times the time that its sample should take.
_ASKED_POINTS = SAMPLED_TURNS // 2
_LEAST_SHARED = 7  # Of the points that are asked, about half are shared if the attractor is the same.


class SampleRecord(TurningRecord[Value], TimedRecord[Value]):
    """An orbit whose points on the section are kept."""

    points = Array("The values of each coordinate at the points, one coordinate after another.")
    count = Scalar("The number of points so far.")
    scale = Array("The length against which each coordinate is measured.")
    stride = Scalar("The mean number of turns from one point to the next, or 0 for a cycle.")
    turns = Scalar("The number of turns so far.")
    best = Scalar("On a cycle, the greatest value of a skew sum of the coordinates, which singles out its one point.")


@dataclass(frozen=True)
class Sampler(Timed):
    """Keeps up to `size` points of each orbit."""

    size: int

    @property
    def record(self) -> type[SampleRecord[Any]]:
        return SampleRecord

    @property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, ACCURACY, watched_for_turns(self.model, coordinates_of(self.model).invariants))

    def sizes(self) -> dict[str, int]:
        coordinates = coordinates_of(self.model)
        count = len(coordinates.invariants)
        sizes = {"weights": count + len(coordinates.forcings), "points": count * self.size}
        return sizes | dict.fromkeys(("lowest", "highest", "scale"), count)

    def inspect_step(self, lane: SampleRecord[Table], step: FlowStepper) -> None:
        end_at_turn(lane, step, coordinates_of(self.model).invariants)

    def is_finished(self, lane: SampleRecord[Table], step: Stepper) -> Mask:
        return (lane.count.value >= self.size) | (lane.time.value >= lane.pause_time.value)

    def conclude(self, lane: SampleRecord[Table], step: Stepper) -> Sequence[Ending]:
        turned = finish_turn(lane, step)
        with step.code.builder.if_then(turned.any()):
            coordinates = coordinates_of(self.model)
            lane.state.assign(coordinates.wrap(step.system(), list(lane.state)), where=turned)
            point = step.system().evaluate(coordinates.invariants, lane.state)
            if self.model.is_map:
                widen_ranges(lane.lowest, lane.highest, point)
            self._keep(lane, step.code, point, turned)
        return super().conclude(lane, step)

    def _keep(self, lane: SampleRecord[Table], code: Code, point: list[Real], turned: Mask) -> None:
        count = lane.count.value
        lane.turns.set(lane.turns.value + turned.where(1, 0))
        is_cycle = lane.stride.value <= 0
        height = inner(point, map(code.real, skew_vector(len(point))))
        is_best = turned & is_cycle & (height > lane.best.value)
        lane.best.set(height, where=is_best)
        jitter = count * _GOLDEN - (count * _GOLDEN).floor()
        is_due = turned & ~is_cycle & (lane.turns.value > (count + jitter) * lane.stride.value)
        with code.builder.if_then((is_best | is_due).any()):
            for index, value in enumerate(point):
                own = lane.points.part(index * self.size, self.size)
                own.scatter(count, value)  # A point that is not due is overwritten, or lies past the count.
                own[0] = is_best.where(value, own[0])
        lane.count.set(count + is_due.where(1, 0))


def sample_attractors(
    classifier: Classifier, orbits: Orbits, parameters: Floats, size: int = SAMPLED_TURNS
) -> SampleRecord[Any]:
    """Sample each orbit that has a verdict. Any other has the `count` 0."""
    model = classifier.model
    sampler = Sampler(model, size)
    samples: SampleRecord[Any] = sampler.new_records(orbits, None)
    write(samples, weights=classifier.weights(parameters, len(classifier.coordinates.invariants)))
    sampler.routine.run(samples, select(partial(_emit_prepare, model, size), None, samples, orbits))
    update(_emit_finish, None, samples)
    return samples


def _emit_prepare(model: Model, size: int, code: Code, sample: SampleRecord[Table], orbit: Lane) -> Mask:
    """Begin with the point where the orbit is, and tell whether it is to be followed."""
    coordinates = coordinates_of(model)
    system = System(code, model, sample.parameters, sample.saddle, sample.time.value)
    point = system.evaluate(coordinates.invariants, sample.state)
    for index, value in enumerate(point):
        sample.points[index * size] = value
    sample.lowest.assign(point)
    sample.highest.assign(point)
    sizes = [(each > 0).where(each, orbit.reach.value) * _LEAST_SCALE for each in orbit.extent]
    moves = coordinates.sizes_by_variable(system, sizes, angle=_LEAST_SCALE)
    sample.scale.assign(sensitivities(system, coordinates.invariants, sample.state, moves))

    attractor = orbit.attractor.value
    is_cycle = attractor.equals(Attractor.CYCLE)
    is_spread = attractor.equals(Attractor.TORUS) | attractor.equals(Attractor.CHAOS)
    turns = sample_turns(orbit, widest_lag=SAMPLED_TURNS)
    duration = is_cycle.where(orbit.period.value * _SPARE_PERIODS, turns * orbit.turn_time.value * _SPARE_TIME)
    sample.count.set((is_cycle | attractor.equals(Attractor.EQUILIBRIUM)).where(1, 0))
    sample.stride.set(is_cycle.where(0, turns / size))
    sample.best.fill(-math.inf)
    sample.pause_time.set(sample.time.value + duration)
    sample.steps_left.set(orbit.max_steps.value * duration / orbit.turn_time.value)
    return is_cycle | is_spread


def _emit_finish(code: Code, sample: SampleRecord[Table]) -> None:
    sample.scale.assign(
        least + high - low for least, low, high in zip(sample.scale, sample.lowest, sample.highest, strict=True)
    )
    has_ended_well = sample.signal.value.equals(Status.COMPLETE) | sample.signal.value.equals(Status.CAPTURED)
    sample.count.fill(0, where=~has_ended_well)


def emit_is_same(code: Code, sample: SampleRecord[Table], other: SampleRecord[Table]) -> Mask:
    """Tell whether two samples are of one attractor."""
    size = sample.points.size // sample.scale.size
    factors = [one.maximum(another).reciprocal() for one, another in zip(sample.scale, other.scale, strict=True)]
    count = code.index(sample.count.value)

    def nearest(point: Index, among: SampleRecord[Table]) -> Real:
        """The least squared distance from one of the sample's points to any other point of these."""
        least = code.table_of(code.real(math.inf))
        with code.loop(0, code.index(among.count.value)) as index:
            places = range(0, sample.points.size, size)
            offsets = [among.points[index + at] - sample.points[point + at] for at in places]
            scaled = list(map(Real.__mul__, offsets, factors))
            is_itself = code.real(index).equals(code.real(point) if among is sample else -1)
            least.set(inner(scaled, scaled).minimum(least.value), where=~is_itself)
        return least.value

    is_single = sample.count.value <= 1
    shared = code.table_of(code.real(0))
    with code.loop(0, (count + 1) // (SAMPLED_TURNS // _ASKED_POINTS)) as asked:
        point = asked * (SAMPLED_TURNS // _ASKED_POINTS)
        radius = is_single.where(0, nearest(point, sample)).maximum(SAME_POINT**2)
        shared.set(shared.value + (nearest(point, other) <= radius).where(1, 0))
    return shared.value >= is_single.where(1, _LEAST_SHARED)
