"""The time averages of expressions on the attractors that orbits have settled on.

Off a cycle, a sample is weighted by a bump that falls to zero at both its ends (Das et al. 2017). Its abrupt ends would
otherwise leave an error of the order of one turn in all, which on a torus is far more than the rest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Expression
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.peaks import PEAK_ACCURACY
from kneadflow.limit_sets.samples import begin_sample
from kneadflow.limit_sets.verdicts import Orbits
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan
from kneadflow.orbits.system import System
from kneadflow.orbits.timed import Timed, TimedRecord
from kneadflow.simd.code import Code, Table
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.transfers import field, read
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value


class MeanRecord(TimedRecord[Value]):
    """An orbit along which some expressions are averaged."""

    began = Scalar("The time at which the sample began.")
    is_tapered = Scalar("Whether the sample is weighted by the bump.")
    weight = Scalar("The integral of the weight so far.")
    sums = Array("The weighted integral of each expression so far, and in the end its mean.")


@dataclass(frozen=True)
class Averager(Timed):
    """Integrates some expressions until the `pause_time`. A step ends at each switch in them."""

    expressions: tuple[Expression, ...]

    @property
    def record(self) -> type[MeanRecord[Any]]:
        return MeanRecord

    @property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, PEAK_ACCURACY, watched=self.expressions)

    def sizes(self) -> dict[str, int]:
        return {"sums": len(self.expressions)}

    def inspect_step(self, lane: MeanRecord[Table], step: FlowStepper) -> None:
        step.end_by(lane.pause_time.value)
        h = step.length
        means = []
        for expression in self.expressions:
            terms = [term * (1 / k) for k, term in enumerate(step.polynomial(expression), 1)]
            means.append(polynomial_value(terms, h))
        _add(lane, step.began, h, means)

    def inspect_iterate(self, lane: MeanRecord[Table], step: MapStepper) -> None:
        _add(lane, step.began, step.code.real(1), [step.watched[each] for each in self.expressions])

    def conclude(self, lane: MeanRecord[Table], step: Stepper) -> Sequence[Ending]:
        if self.model.is_map:  # An angle that grew for long would lose its digits.
            lane.state.assign(coordinates_of(self.model).wrap(step.system(), list(lane.state)))
        return super().conclude(lane, step)


def _add(lane: MeanRecord[Table], time: Real, h: Real, means: Sequence[Real]) -> None:
    """Add a step of the length `h`, over which the expressions have these means."""
    share = (h.fma(0.5, time) - lane.began.value) / (lane.pause_time.value - lane.began.value)
    parabola = share * (-share + 1)
    weight = (lane.is_tapered.value > 0).where(parabola * parabola, 1) * h
    lane.weight.set(lane.weight.value + weight)
    lane.sums.assign(map(weight.fma, means, lane.sums))


def measure_means(model: Model, orbits: Orbits, means: Mapping[str, Expression]) -> Arrays:
    """Return each mean for all the orbits. It is NaN where there is no attractor, or the expression is undefined."""
    averager = Averager(model, tuple(means.values()))
    records = averager.new_records(orbits, None)
    averager.routine.run(records, select(partial(_emit_prepare, model, averager.expressions), None, records, orbits))
    update(_emit_finish, None, records, orbits)
    return dict(zip(means, read(field(records, "sums")).T, strict=True))


def _emit_prepare(
    model: Model, expressions: tuple[Expression, ...], code: Code, record: MeanRecord[Table], orbit: Lane
) -> Mask:
    """Measure an equilibrium at once, and tell whether the orbit moves."""
    system = System(code, model, record.parameters, record.saddle, record.time.value)
    record.state.assign(coordinates_of(model).wrap(system, list(record.state)))
    is_moving = record.signal.value.equals(Status.COMPLETE)
    for index, expression in enumerate(expressions):
        at_rest = math.nan if expression.has(TIME) else system.evaluate([expression], record.state)[0]
        record.sums[index] = is_moving.where(0, at_rest)
    record.weight.set(is_moving.where(0, 1))
    record.began.set(record.time.value)
    record.is_tapered.set(orbit.attractor.value.equals(Attractor.CYCLE).where(0, 1))
    begin_sample(model, record, orbit, is_moving)
    return is_moving


def _emit_finish(code: Code, record: MeanRecord[Table], orbit: Lane) -> None:
    signal = record.signal.value
    has_ended_well = signal.equals(Status.COMPLETE) | signal.equals(Status.CAPTURED)
    is_valid = has_ended_well & ~orbit.attractor.value.equals(Attractor.NONE)
    record.sums.assign(is_valid.where(total / record.weight.value, math.nan) for total in record.sums)
