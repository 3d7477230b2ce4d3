"""The samples of an orbit's vectors at the ends of equal blocks of time, and what follows from them, as updates."""

import math
from functools import reduce

from kneadflow.base.status import Status
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.limit_sets.rule import Growth
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.system import System
from kneadflow.orbits.vectors import growth_of
from kneadflow.simd.code import Code, RuntimeIndex, Table, inner
from kneadflow.simd.eigenvalues import sort_falling
from kneadflow.simd.records import Array, Layout, Record, Scalar, Value
from kneadflow.simd.vector import Mask, Real

BLOCKS = 20  # The time of the average is cut into this many blocks.
_BATCH = 4  # The uncertainty comes from the means over batches of this many blocks.
_QUARTER = BLOCKS // 4
_LEAST_MOTION = 1e-6  # A coordinate has no part in the time scales if it spans less than this share of the reach.


class Average(Record[Value]):
    """The measurement of one orbit's exponents. It has a sample at the beginning, and one after each block."""

    exponents = Array("The result, in falling order.")
    uncertainty = Array("The standard error of each.")
    attractor = Scalar("The verdict.")
    transient = Scalar("The time that passes before the average.")
    duration = Scalar("The time of the average.")
    began = Scalar("The time at which the transient began.")
    max_steps = Scalar("The steps within which the orbit must make progress.")
    least_progress = Scalar("The time that counts as progress.")
    last_check = Scalar("The time at which the orbit last had made progress.")
    first_reach = Scalar("The orbit's reach at the first sample.")
    growth = Array("The logarithm of each vector's length, for one sample after another.")
    separation = Array(
        "That of the first vector at each sample, which in an autonomous flow is less that of the speed."
    )
    points = Array("The coordinates, for one sample after another.")
    is_on_cycle = Scalar("Whether the orbit was stopped on a stable cycle.")
    last_test = Scalar("The time since `began` of the last test for such a cycle.")
    rates = Array("The vectors' rates of growth on that cycle.")


def average_layout(model: Model, count: int) -> Layout:
    samples = BLOCKS + 1
    sizes = {"growth": samples * count, "separation": samples, "points": samples * len(coordinates_of(model).of_state)}
    return Layout(Average, **sizes, **dict.fromkeys(("exponents", "uncertainty", "rates"), count))


def vector_of(orbit: TangentRecord[Table], index: int) -> Table:
    return orbit.tangents.part(index * orbit.state.size, orbit.state.size)


def logarithms(orbit: TangentRecord[Table], count: int) -> list[Real]:
    """The growth of so many vectors. If the orbit has one fewer, the volume gives the last."""
    vectors = (vector_of(orbit, index) for index in range(orbit.doublings.size))
    found = [growth_of(inner(vector, vector), each) for vector, each in zip(vectors, orbit.doublings, strict=True)]
    return found if len(found) == count else [*found, orbit.log_volume.value - reduce(Real.__add__, found)]


def emit_sample(
    model: Model, code: Code, average: Average[Table], orbit: TangentRecord[Table], index: RuntimeIndex
) -> None:
    count = average.rates.size
    since_stop = average.transient.value + average.duration.value * code.real(index) / BLOCKS - average.last_test.value
    growth = [rate.fma(since_stop, own) for rate, own in zip(average.rates, logarithms(orbit, count), strict=True)]
    average.growth.part(index * count, count).assign(growth)
    average.first_reach.set(orbit.reach.value, where=code.real(index) <= 0)
    system = System(code, model, orbit.parameters, time=orbit.time.value)
    point = system.evaluate(coordinates_of(model).of_state, orbit.state)
    average.points.part(index * len(point), len(point)).assign(point)
    average.separation[index] = growth[0]
    if model.can_rest:  # A vector changes with the speed even on a cycle.
        velocity = system.evaluate(model.stepped_field, orbit.state)
        average.separation[index] = growth[0] - growth_of(inner(velocity, velocity), code.real(0))


def emit_exponents(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> None:
    """Find each vector's mean rate of growth, and its standard error from overlapping batch means."""
    count = average.rates.size
    time = average.duration.value
    batches = BLOCKS + 1 - _BATCH
    is_complete = orbit.signal.value.equals(Status.COMPLETE)
    with code.loop(0, count) as vector:
        mean = (average.growth[vector + BLOCKS * count] - average.growth[vector]) / time
        squares = code.table_of(code.real(0))
        with code.loop(0, batches) as first:
            gain = average.growth[(first + _BATCH) * count + vector] - average.growth[first * count + vector]
            deviation = gain * (BLOCKS / _BATCH) / time - mean
            squares.set(deviation.fma(deviation, squares.value))
        variance = squares.value * (_BATCH / (BLOCKS - _BATCH) / batches)
        average.exponents[vector] = is_complete.where(mean, math.nan)
        # Batches that happen to agree cannot show the error of order 1/time that any finite orbit has.
        average.uncertainty[vector] = is_complete.where((variance + (time * time).reciprocal()).sqrt(), math.nan)
    sort_falling(average.exponents, average.uncertainty)


def growth_evidence(code: Code, average: Average[Table], orbit: TangentRecord[Table]) -> Growth:
    """What the samples tell of chaos."""
    samples = list(average.separation)
    late = samples[-_QUARTER:]
    return Growth(
        whole=average.growth[BLOCKS * average.rates.size] - average.growth[0],
        gain=reduce(Real.minimum, late) - reduce(Real.maximum, samples[:_QUARTER]),
        late=reduce(Real.maximum, late) - reduce(Real.maximum, samples[:-_QUARTER]),
        swings=_swings(code, average.points, orbit.reach.value * _LEAST_MOTION),
    )


def _swings(code: Code, points: Table, least_move: Real) -> Real:
    """How often the slowest coordinate turns round from sample to sample, or 0 if none moves."""
    size = points.size // (BLOCKS + 1)
    fewest = code.table_of(code.real(math.inf))
    with code.loop(0, size) as coordinate:
        count = code.table_of(code.real(0))
        moves = code.table_of(code.real(0))
        with code.loop(1, BLOCKS) as sample:
            before, here, after = (points[(sample + shift) * size + coordinate] for shift in (-1, 0, 1))
            count.set(count.value + ((here - before) * (after - here) < 0).where(1, 0))
            moves.fill(1, where=abs(after - here) > least_move)
        fewest.set(fewest.value.minimum(count.value), where=moves.value > 0)
    has_moved: Mask = fewest.value < math.inf
    return has_moved.where(fewest.value, 0)
