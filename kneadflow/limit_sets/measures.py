"""Measures the observable on the attractors that orbits have settled on."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Expression
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.peaks import MOST_MAXIMA, PeakCounter, PeakRecord
from kneadflow.limit_sets.rule import CONVERGED
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import Orbits
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.transfers import column, field, read
from kneadflow.simd.updates import select, update, with_signal
from kneadflow.simd.vector import Mask, Real

SAMPLED_TURNS = MOST_MAXIMA  # An attractor that is no cycle is watched for at least so many turns,
_SLOW_PERIODS = 16  # and for so many periods of its slowest coordinate.
_MOST_SEGMENTS = 4  # The sample is at most so many times as long as the last segment, or as `max_turns`.
_WIDE_GAPS = 32  # A torus that nearly repeats after fewer turns has gaps that could hide an extreme.
_ROUND = 4  # It has filled them once it has moved so far along itself.
# A peak must stand out by more than the observable changes if each variable moves by this share of its scale.
_PROMINENCE = 4 * CONVERGED
_ROUNDING = 1e-9  # The steps err by about this share of a variable's extent.


def measure_attractors(
    model: Model, orbits: Orbits, settings: AttractorSettings, *, keeps_maxima: bool = False
) -> Arrays:
    """Return the variables of the results for all the orbits."""
    observable = settings.observed(model)
    counter = PeakCounter(model, observable, keeps_maxima)
    records = counter.new_records(orbits, None)
    moving: Queue = select(partial(_emit_prepare, model, observable), None, records, orbits)
    # On a cycle, a first period shows which way the observable is going where the second begins.
    for only_cycles in range(1 if model.is_map else 2):
        counter.routine.run(
            records, select(partial(_emit_set_duration, model.is_map), moving, records, orbits, only_cycles)
        )
        moving = with_signal(records, Status.COMPLETE, moving)
    update(partial(_emit_finish, model, observable), None, records, orbits)

    status = column(records, "signal").astype(np.uint8)
    results = {name: column(orbits, name) for name in ("attractor", "period", "exponent")}
    results |= {name: column(records, name) for name in ("peaks", "minimum", "maximum")}
    if keeps_maxima:
        results["maxima"] = read(field(records, "maxima"))[:, :MOST_MAXIMA]
    return results | {"attractor": results["attractor"].astype(np.uint8), "status": status}


def sample_turns(orbit: Lane, widest_lag: float = _WIDE_GAPS) -> Real:
    """The turns that make a fair sample of an attractor which is no cycle."""
    turns = (orbit.slow_turns.value * _SLOW_PERIODS).minimum(orbit.length.value * _MOST_SEGMENTS)
    has_gaps = orbit.attractor.value.equals(Attractor.TORUS) & (orbit.lag.value < widest_lag)
    filling = (orbit.nearest.value.reciprocal() * _ROUND).minimum(orbit.max_turns.value * _MOST_SEGMENTS)
    return turns.maximum(has_gaps.where(filling, 0)).maximum(SAMPLED_TURNS).floor()


def sensitivities(system: System, expressions: Sequence[Expression], state: Table, moves: list[Real]) -> list[Real]:
    """The sum of the changes of each expression, if one variable after another makes its move."""
    code = system.code
    values = system.evaluate(expressions, state)
    totals = code.table_of(*(code.real(0) for _ in values))
    lengths = code.table_of(*moves)
    with code.loop(0, state.size) as index:
        moved = code.table_of(*state)
        moved[index] = moved[index] + lengths[index]
        changes = [abs(new - old) for new, old in zip(system.evaluate(expressions, moved), values, strict=True)]
        totals.assign(total + (each > 0).where(each, 0) for total, each in zip(totals, changes, strict=True))
    return list(totals)


def _emit_prepare(model: Model, observable: Expression, code: Code, record: PeakRecord[Table], orbit: Lane) -> Mask:
    """Measure an equilibrium at once, and tell whether the orbit moves."""
    coordinates = coordinates_of(model)
    system = System(code, model, record.parameters, record.saddle, record.time.value)
    record.state.assign(coordinates.wrap(system, list(record.state)))
    (value,) = system.evaluate([observable], record.state)
    is_resting = record.signal.value.equals(Status.CAPTURED)
    for table in (record.minimum, record.maximum, record.maxima):
        table.fill(is_resting.where(value, math.nan))
    record.peaks.fill(1)
    record.direction.fill(-1)
    record.farthest.fill(math.inf)
    uncertain = [
        scale.fma(_PROMINENCE, extent * _ROUNDING) for scale, extent in zip(orbit.scale, orbit.extent, strict=True)
    ]
    moves = coordinates.sizes_by_variable(system, uncertain, angle=_PROMINENCE)
    record.prominence.assign(sensitivities(system, [observable], record.state, moves))
    return record.signal.value.equals(Status.COMPLETE)


def _emit_set_duration(is_map: bool, code: Code, record: PeakRecord[Table], orbit: Lane, only_cycles: Any) -> Mask:
    """Begin to watch an orbit for one period of its cycle, or for a sample of any other attractor."""
    is_cycle = orbit.attractor.value.equals(Attractor.CYCLE)
    begins = is_cycle | (code.real(only_cycles) <= 0)
    turns = sample_turns(orbit)
    if is_map:  # Plain iterates cost so little that a sample can be longer than the evidence.
        turns = turns.maximum(orbit.length.value) * _MOST_SEGMENTS
    duration = is_cycle.where(orbit.period.value, turns * orbit.turn_time.value)
    record.pause_time.set(record.time.value + duration, where=begins)
    record.steps_left.set(orbit.max_steps.value * duration / orbit.turn_time.value, where=begins)
    record.peaks.fill(0, where=begins)
    record.minimum.fill(math.inf, where=begins)
    record.maximum.fill(-math.inf, where=begins)
    return begins


def _emit_finish(model: Model, observable: Expression, code: Code, record: PeakRecord[Table], orbit: Lane) -> None:
    """Clear all that is no result. An orbit that has ended while it was watched loses its verdict."""
    signal = record.signal
    has_result = signal.value.equals(Status.COMPLETE) | signal.value.equals(Status.CAPTURED)
    is_defined = total_size([record.minimum.value, record.maximum.value]) < math.inf
    signal.fill(Status.SINGULAR, where=has_result & ~is_defined)
    has_failed = ~(has_result & is_defined)
    orbit.attractor.fill(Attractor.NONE, where=has_failed)
    for table in (orbit.period, orbit.exponent, record.minimum, record.maximum):
        table.fill(math.nan, where=has_failed)
    with code.loop(0, record.maxima.size) as index:
        is_kept = ~has_failed & (code.real(index) < record.peaks.value)
        record.maxima[index] = is_kept.where(record.maxima[index], math.nan)
    record.peaks.fill(0, where=~orbit.attractor.value.equals(Attractor.CYCLE))
    if (circle := coordinates_of(model).circle_of(observable)) is not None:
        _wrap_angle(record, abs(System(code, model, record.parameters).evaluate([circle])[0]), model.is_map)


def _wrap_angle(record: PeakRecord[Table], circle: Real, is_map: bool) -> None:
    """Bring the values of an observable that is an angle within half a circle of zero."""

    def whole_circles(value: Real) -> Real:
        return (value / circle + 0.5).floor() * circle

    with record.maxima.code.loop(0, record.maxima.size) as index:
        record.maxima[index] = record.maxima[index] - whole_circles(record.maxima[index])
    if is_map:  # Its values were wrapped as they came.
        return
    low = record.minimum.value
    high = record.maximum.value
    shift = whole_circles((low + high) * 0.5)
    goes_round = high - low >= circle * (1 - _PROMINENCE)
    record.minimum.set(goes_round.where(circle * -0.5, low - shift))
    record.maximum.set(goes_round.where(circle * 0.5, high - shift))
