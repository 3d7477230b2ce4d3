"""Taylor steps of an orbit together with tangent vectors, which are kept orthogonal and near unit length."""

from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

import sympy

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.models.model import Model
from kneadflow.orbits.endings import Ending, distance_from_saddle, signal_ending
from kneadflow.orbits.records import OrbitRecord, TangentSwitchedRecord
from kneadflow.orbits.stepping import switches_of
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.orbits.system import System
from kneadflow.orbits.tail_stepping import stepper_for, takes_tail
from kneadflow.simd.code import Code, Index, Table, inner, largest
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import evaluate
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import Scaled

_EXPONENT_BITS = 0x7FF << 52
_EXPONENT_BIAS = 1023
_LEAST_LENGTH = 1e-100  # This factor stands in for a map's derivative of zero.
_FEW_VECTORS = 6  # The loops over at most this many vectors are unrolled.
_IN_FLOAT64 = (Accuracy(14, 1e-8), Accuracy(12, 1e-6))  # These are the accuracies of the orbit and of the vectors.
# A cheap tail favours a higher order, unless there are so many series that its code outgrows the processor's cache.
_FEW_SERIES = 6
_WITH_TAIL = (Accuracy(14, 1e-8, head=4), Accuracy(12, 1e-6, head=0))
_FEW_WITH_TAIL = (Accuracy(16, 1e-8, head=5), Accuracy(14, 1e-6, head=0))
OUT_OF_STEPS = -3  # This is the signal of an orbit that has used up its steps.


@dataclass(frozen=True)
class TangentPlan:
    """The number of tangent vectors that are integrated, and the accuracy of the orbit and of the vectors.

    With `volume`, the divergence of the field stands in for one more vector.
    """

    count: int
    orbit: Accuracy
    vectors: Accuracy
    volume: bool = False

    @classmethod
    def of(cls, model: Model, settings: LyapunovSettings) -> Self:
        """Choose the plan for a model and its settings.

        An average over a finite time is far less certain than any of these tolerances. The orbit's errors grow while a
        vector's die out, so the vectors need less accuracy. Changing the tolerances takes a new `ENGINE`.
        """
        if settings.uniform or model.is_map:
            return cls(settings.count, Accuracy(12, 1e-8), Accuracy(12, 1e-8))
        volume = settings.count == len(model.variables) > 1 and not switches_of(model).jump
        count = settings.count - 1 if volume else settings.count
        orbit, vectors = _FEW_WITH_TAIL if len(model.variables) * (1 + count) <= _FEW_SERIES else _WITH_TAIL
        if settings.allows_tail and takes_tail(model, orbit.order, count):
            return cls(count, orbit, vectors, volume)
        return cls(count, *_IN_FLOAT64, volume)

    def in_float64(self) -> Self:
        """The plan for orbits that are out of the range of this plan's tail."""
        return self if self.orbit.head is None else type(self)(self.count, *_IN_FLOAT64, self.volume)


class VectorRecord(TangentSwitchedRecord[Value], OrbitRecord[Value]):
    """An orbit with tangent vectors, which are kept near unit length."""

    tangents = Array("The vectors, one after another.")
    doublings = Array("For each vector, the number of factors of two that were divided out of it, as an integer.")


class TangentRecord(VectorRecord[Value]):
    """An orbit whose vectors' growth is measured between given times."""

    pause_time = Scalar("The exact time at which the orbit pauses.")
    log_volume = Scalar("The integral of the field's divergence, if that stands in for the last vector.")
    steps_left = Scalar("The number of steps until the orbit signals OUT_OF_STEPS.")


def tangent_sizes(model: Model, plan: TangentPlan) -> dict[str, int]:
    """Return the sizes of the arrays that a `TangentRecord` adds to an `OrbitRecord`."""
    size = len(model.variables)
    return {
        "switch_settings": len(switches_of(model)),
        "last_rates": size,
        "tangents": plan.count * size,
        "doublings": plan.count,
    }


def emit_tangent_steps(model: Model, plan: TangentPlan, code: Code, lane: TangentRecord[Table]) -> None:
    """Emit the loop that advances an orbit and its tangent vectors, until a lane pauses or ends."""
    size = len(model.variables)
    companions = model.tangent_rates(plan.count)
    symbols = list(companions)
    if model.is_map:
        code.advance(lambda: _iterate(model, companions, code, lane))
        return
    volume = sympy.Symbol("volume")
    if plan.volume:
        companions[volume] = sympy.Add(*map(model.derivative, model.stepped_field, model.state_symbols))
    stepper = stepper_for(code, model, lane, plan.orbit, companions, plan.vectors.order)

    def step() -> Any:
        curves, others = stepper.expand({**dict(zip(symbols, lane.tangents, strict=True)), volume: code.real(0)})
        tangents = others[: len(symbols)]
        volumes = others[len(symbols) :]
        jumped = stepper.has_jumped(lane, [curve[1] for curve in curves])
        scaled: Scaled = [(curve, code.real(plan.vectors.tolerance / plan.orbit.tolerance)) for curve in tangents]
        longest = stepper.longest(curves, scaled + [(curve, code.real(1)) for curve in volumes], plan.orbit.tolerance)

        remaining = stepper.per_unit(lane.pause_time.value - lane.time.value)
        wanted = stepper.rounded_to_time(stepper.up_to_switch(longest))
        h = wanted.minimum(remaining)
        lane.state.assign(polynomial_value(curve, h) for curve in curves)
        lane.time.set(lane.time.value + stepper.in_time(h))
        lane.log_volume.assign(lane.log_volume.value + polynomial_value(curve, h) for curve in volumes)
        ends = [polynomial_value(curve, h) for curve in tangents]
        vectors = [ends[at : at + size] for at in range(0, len(ends), size)]
        sliding, vectors = stepper.cross(wanted, wanted <= remaining, vectors)
        store_tangents(code, lane, vectors)
        endings = [_count_step(lane), (jumped, Status.SINGULAR), (sliding, Status.SLIDING)]
        speed = stepper.per_unit(largest(curve[1] for curve in curves))
        finished = (h >= remaining) & ~(jumped | sliding)
        distance = distance_from_saddle(lane)
        return signal_ending(lane, bool(stepper.tape.hazards), distance, speed, endings, finished).any()

    stepper.advance(step)


def _iterate(model: Model, variations: dict[Expression, Expression], code: Code, lane: TangentRecord[Table]) -> Any:
    size = len(model.variables)
    now = lane.time.value
    old = [*lane.state, *lane.tangents]
    bindings = {**System(code, model, lane.parameters, time=now).bind(lane.state)}
    bindings |= dict(zip(variations, lane.tangents, strict=True))
    due = now < lane.pause_time.value
    new = list(map(due.where, evaluate(code, [*model.field, *variations.values()], bindings), old))
    lane.state.assign(new[:size])
    lane.time.set(due.where(now + 1, now))
    store_tangents(code, lane, [new[at : at + size] for at in range(size, len(new), size)], may_vanish=True)
    finished = lane.time.value >= lane.pause_time.value
    return signal_ending(lane, True, distance_from_saddle(lane), code.real(1), [], finished).any()


def _count_step(lane: TangentRecord[Table]) -> Ending:
    lane.steps_left.set(lane.steps_left.value - 1)
    return lane.steps_left.value <= 0, OUT_OF_STEPS


def store_tangents(
    code: Code, lane: VectorRecord[Table], vectors: list[list[Real]], *, may_vanish: bool = False
) -> None:
    """Orthogonalise the vectors by modified Gram-Schmidt, and store them in the lane.

    Each is scaled to a length near 1 by a power of two, which is exact and needs no logarithm.
    """
    count = len(vectors)
    size = len(vectors[0])
    kept = code.table_of(*chain(*vectors))
    spare = (float(entry) * _LEAST_LENGTH for index in range(count) for entry in skew_vector(size + index)[index:])
    replacements = code.table_of(*map(code.real, spare)) if may_vanish else None

    def orthogonalise_against(index: Index) -> None:
        axis = list(kept.part(index * size, size))
        if replacements:  # A map can send a vector to zero, and would then lose it for good.
            vanished = ~(largest(axis) > _LEAST_LENGTH)
            axis = list(map(vanished.where, replacements.part(index * size, size), axis))
        inverse = inner(axis, axis).reciprocal()

        def project(later: Index) -> None:
            vector = kept.part(later * size, size)
            share = -inner(axis, vector) * inverse
            vector.assign(map(share.fma, axis, vector))

        code.for_each(index + 1, count, project, unrolled=count <= _FEW_VECTORS)
        power = largest(axis).bits() & _EXPONENT_BITS
        scale = (power * -1 + (2 * _EXPONENT_BIAS << 52)).reinterpret()
        lane.tangents.part(index * size, size).assign(entry * scale for entry in axis)
        lane.doublings[index] = (lane.doublings[index].bits() + (power >> 52) - _EXPONENT_BIAS).reinterpret()

    code.for_each(0, count, orthogonalise_against, unrolled=count <= _FEW_VECTORS)
