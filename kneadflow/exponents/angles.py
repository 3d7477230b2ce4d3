"""The least angle between the most contracting direction and the span of all others (Kuptsov and Kuznetsov 2018).

The span's normal follows the adjoint equation forwards, and the direction follows the tangent equation backwards. Both
need only the inverse of each step's derivative. Those are kept for one window of steps at a time, so memory does not
grow with the orbit. The last steps of a window only settle the direction, and are measured with the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import sympy

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.models.model import Model
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import MotionRecord, SwitchedRecord
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.code import Code, Index, Table, inner, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.transfers import column, continuing, take, write
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.precisions import Accuracy

MOST_VARIABLES = 16
ACCURACY = Accuracy(10, 1e-6)
# A window consists of this many steps that are measured, and then this many that only settle the direction.
_MEASURED = 192
_SETTLING = 64
# The direction counts as settled if knowing one more window of its future changes it by at most this mean sine.
_MOST_CHANGE = 0.05
_STALLED_SHARE = 1e-9  # An orbit has stalled if a whole window adds less than this share of the time so far.


class _AngleRecord(SwitchedRecord[Value]):
    """An orbit along which the angle is measured, window by window."""

    stop = Scalar("The time after which no further window is begun.")
    normal = Array("The normal of the span of all directions but the most contracting one.")
    direction = Array("The most contracting direction at the first carried step, as the last window told it.")
    carried = Array("The inverse derivative and the normal of each step that is left for the next window to measure.")
    least = Scalar("The square of the sine of the least angle so far.")
    change = Scalar("The sum of the sines by which the direction changed when a further window was known.")
    windows = Scalar("The number of windows so far.")


def least_angles(model: Model, orbits: SwitchedRecord[Any], queue: Queue, time: float) -> Floats:
    """Return the least angle along each orbit in `queue`, over at least `time` from where the orbit is.

    It is NaN for the other orbits, and where there is no single most contracting direction.
    """
    angles = np.full(len(orbits.values), np.nan)
    if len(queue) == 0:
        return angles
    size = len(model.variables)
    require_compilable(model, (), size)
    routine = Angles(model).routine
    rows = orbits.target.download(queue)
    records = continuing(routine.layout, take(orbits, rows), MotionRecord, None)
    write(records, stop=column(records, "time")[:, None] + time, least=1)
    write(records, normal=skew_vector(size), direction=skew_vector(size))
    write(records, carried=np.tile(np.append(np.eye(size), np.ones(size)), _SETTLING))
    routine.run(records)
    signal, change, windows, least = (column(records, name) for name in ("signal", "change", "windows", "least"))
    is_sound = (signal == Status.COMPLETE) & (change <= _MOST_CHANGE * (windows - 1))
    angles[rows] = np.where(is_sound, np.arcsin(np.sqrt(least)), np.nan)
    return angles


Derivative = list[list[Real]]  # This is the derivative of one step, as a list of its columns.


@dataclass(frozen=True)
class Angles(Observer):
    """Measures the angle, with one window of steps in each round of the loop."""

    record = _AngleRecord

    @cached_property
    def plan(self) -> StepPlan:
        model = self.model
        if model.is_map:
            return StepPlan(model, ACCURACY, watched=model.jacobian)
        size = len(model.variables)
        columns = [dict(enumerate(sympy.symbols(f"v{column}_:{size}"))) for column in range(size)]
        return StepPlan(model, ACCURACY, vectors=columns)

    def sizes(self) -> dict[str, int]:
        size = len(self.model.variables)
        return {"normal": size, "direction": size, "carried": _SETTLING * (size + 1) * size}

    def width(self) -> Width:
        return Width(values=self.sizes()["carried"])

    def begin(self, lane: _AngleRecord[Table], step: Stepper) -> Bindings:
        """Begin with the identity, so that the vectors end as the columns of the step's derivative."""
        return self.plan.bind_vectors(map(step.code.real, np.eye(len(self.plan.vectors)).flat))

    def _derivative(self, step: Stepper) -> Derivative:
        if isinstance(step, MapStepper):
            size = len(self.model.variables)
            return [[step.watched[entry] for entry in self.model.jacobian[column::size]] for column in range(size)]
        return step.vectors

    def advance(self, lane: _AngleRecord[Table], step: Stepper) -> Sequence[Ending]:
        code = step.code
        size = len(self.model.variables)
        entry = (size + 1) * size
        kept = code.table((_MEASURED + _SETTLING) * entry)

        def part(index: Index, row: int) -> Table:
            return kept.part(index * entry + row * size, size)

        def carry(source: Table, target: Table) -> None:
            with code.loop(0, _SETTLING * entry) as index:
                target[index] = source[index]

        def step_back(direction: Table, index: Index) -> None:
            direction.assign(_scaled([inner(part(index, row), direction) for row in range(size)]))

        began = lane.time.value
        is_first = lane.windows.value <= 0
        carry(lane.carried, kept)
        with code.loop(_SETTLING, _MEASURED + _SETTLING) as index:
            self.take_step(lane, step)
            inverse = _inverse(code, self._derivative(step))
            normal = list(lane.normal)
            kept.part(index * entry, entry).assign([*chain(*inverse), *normal])
            lane.normal.assign(_scaled([inner(column, normal) for column in zip(*inverse, strict=True)]))
        carry(kept.part(_MEASURED * entry, _SETTLING * entry), lane.carried)

        direction = code.table_of(*map(code.real, skew_vector(size)))
        before = list(lane.direction)
        with code.loop(0, _SETTLING) as index:
            step_back(direction, _MEASURED + _SETTLING - 1 - index)
        lane.direction.assign(direction)
        with code.loop(0, _MEASURED) as index:
            at = _MEASURED - 1 - index
            step_back(direction, at)
            is_early = is_first & (code.real(at) < 2 * _SETTLING)  # The normal has to settle too.
            squared_sine = is_early.where(1, _squared_cosine(list(part(at, size)), list(direction)))
            lane.least.set(squared_sine.minimum(lane.least.value))
        change = abs(-_squared_cosine(before, list(direction)) + 1).sqrt()
        lane.change.set(lane.change.value + is_first.where(0, change))
        lane.windows.set(lane.windows.value + 1)

        now = lane.time.value
        is_lost = ~(total_size([*lane.state, *lane.normal]) < np.inf) | ~(now - began > now * _STALLED_SHARE)
        return [((now >= lane.stop.value) & ~is_first, Status.COMPLETE), (is_lost, Signal.LOST)]


def _inverse(code: Code, columns: Derivative) -> list[list[Real]]:
    """Return the rows of a derivative's inverse, up to a common factor."""
    size = len(columns)
    if size == 3:  # Cross products are then far cheaper than elimination.
        pairs = [(columns[(row + 1) % 3], columns[(row + 2) % 3]) for row in range(3)]
        return [
            [a[(k + 1) % 3].fma(b[(k + 2) % 3], -a[(k + 2) % 3] * b[(k + 1) % 3]) for k in range(3)] for a, b in pairs
        ]
    inverse = Matrix.of(code, size, list(chain(*zip(*columns, strict=True)))).inverse()
    return [[inverse[row, column] for column in range(size)] for row in range(size)]


def _scaled(vector: list[Real]) -> list[Real]:
    inverse = largest(vector).reciprocal()
    return [entry * inverse for entry in vector]


def _squared_cosine(one: list[Real], other: list[Real]) -> Real:
    return inner(one, other) * inner(one, other) / (inner(one, one) * inner(other, other))
