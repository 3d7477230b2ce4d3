"""The shortcut that stops an orbit on a stable cycle, and extrapolates its vectors' growth from one period."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from kneadflow.base.status import Status
from kneadflow.exponents.averages import Average, logarithms, vector_of
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.models.model import Model
from kneadflow.orbits.cycles import CYCLE_TEST, CycleTest, find_stable_cycles
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner
from kneadflow.simd.kernels import Queue
from kneadflow.simd.transfers import copy_records, write
from kneadflow.simd.updates import select, update
from kneadflow.simd.vector import Mask, Real

_PARALLEL = 1e-5  # Two vectors count as parallel if the sine of their angle is less than this.
_SCREENING_SPACING = 1.2  # The time grows by at least this factor from one cheap screening of all orbits to the next.
_TEST_SPACING = 1.5  # The time grows by at least this factor before an orbit that failed the full test takes it again.


def screening_times(pauses: Iterable[float], end: float) -> set[float]:
    """Choose the pauses at which a test is due, and can still pay."""
    times = {0.0}
    for pause in pauses:
        if max(times) * _SCREENING_SPACING <= pause <= 2 * (end - pause):
            times.add(pause)
    return times - {0}


def stop_on_cycles(
    model: Model,
    averages: Average[Any],
    orbits: TangentRecord[Any],
    queue: Queue,
    follow: Callable[[TangentRecord[Any], Average[Any], Queue], None],
) -> Queue:
    """Stop those orbits in `queue` that are on a stable cycle, and return the others. `follow` goes to a pause."""
    target = orbits.target
    tests = CYCLE_TEST.empty(len(orbits.values), target)
    stable = find_stable_cycles(
        model, orbits, tests, select(partial(_emit_screen, model), queue, averages, orbits, tests)
    )
    if len(stable) == 0:
        return queue
    if averages.layout.size_of("rates") == 1:
        write(averages, stable, is_on_cycle=1)  # The first exponent of a cycle is zero.
    else:
        ahead = orbits.layout.empty(len(orbits.values), target)
        copy_records(orbits, ahead, stable)
        update(_emit_pause_after_period, stable, ahead, tests)
        follow(ahead, averages, stable)
        update(_emit_floquet_exponents, stable, averages, orbits, ahead, tests)
    return select(_emit_goes_on, queue, averages)


def _are_parallel(one: Iterable[Real], other: Iterable[Real]) -> Mask:
    one = list(one)
    other = list(other)
    product = inner(one, other)
    return product * product > inner(one, one) * inner(other, other) * (1 - _PARALLEL**2)


def _emit_screen(
    model: Model, code: Code, average: Average[Table], orbit: TangentRecord[Table], test: CycleTest[Table]
) -> Mask:
    """On a stable cycle the first vector turns along the orbit, which is cheap to see."""
    now = orbit.time.value - average.began.value
    velocity = System(code, model, orbit.parameters).evaluate(model.field, orbit.state)
    is_tested = (average.last_test.value * _TEST_SPACING < now) & _are_parallel(velocity, vector_of(orbit, 0))
    average.last_test.set(now, where=is_tested)
    test.time_allowed.set(now.minimum(average.transient.value + average.duration.value - now))
    test.longest.set(test.time_allowed.value / 4)
    return is_tested


def _emit_pause_after_period(code: Code, ahead: TangentRecord[Table], test: CycleTest[Table]) -> None:
    ahead.pause_time.set(ahead.time.value + test.period.value)


def _emit_floquet_exponents(
    code: Code,
    average: Average[Table],
    orbit: TangentRecord[Table],
    ahead: TangentRecord[Table],
    test: CycleTest[Table],
) -> None:
    """Keep the rates over one period if every vector is back in its direction, as it is for real multipliers."""
    is_back = ahead.signal.value.equals(Status.COMPLETE)
    for index in range(orbit.doublings.size):
        is_back = is_back & _are_parallel(vector_of(orbit, index), vector_of(ahead, index))
    count = average.rates.size
    pairs = zip(logarithms(orbit, count)[1:], logarithms(ahead, count)[1:], strict=True)
    average.rates.part(1, count - 1).assign(((new - old) / test.period.value for old, new in pairs), where=is_back)
    average.is_on_cycle.fill(1, where=is_back)


def _emit_goes_on(code: Code, average: Average[Table]) -> Mask:
    return average.is_on_cycle.value <= 0
