"""Measures the observable, and any means, on the attractors that orbits have settled on."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Expression
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.evidence import Lane
from kneadflow.limit_sets.means import measure_means
from kneadflow.limit_sets.peaks import MOST_MAXIMA, PeakCounter, PeakRecord
from kneadflow.limit_sets.rule import CONVERGED
from kneadflow.limit_sets.samples import begin_sample, leave_resets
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

# A peak must stand out by more than the observable changes if each variable moves by this share of its scale.
_PROMINENCE = 4 * CONVERGED
_ROUNDING = 1e-9  # The steps err by about this share of a variable's extent.


def measure_attractors(
    model: Model, orbits: Orbits, settings: AttractorSettings, *, keeps_maxima: bool = False
) -> Arrays:
    """Return the variables of the results for all the orbits."""
    observable = settings.observed(model)
    if model.resets:
        leave_resets(model, orbits)
    counter = PeakCounter(model, observable, keeps_maxima)
    records = counter.new_records(orbits, None)
    moving: Queue = select(partial(_emit_prepare, model, observable), None, records, orbits)
    # On a cycle, a first period shows which way the observable is going where the second begins.
    for only_cycles in range(1 if model.is_map else 2):
        counter.routine.run(records, select(partial(_emit_begin, model), moving, records, orbits, only_cycles))
        moving = with_signal(records, Status.COMPLETE, moving)
    update(partial(_emit_finish, model, observable), None, records, orbits)

    status = column(records, "signal").astype(np.uint8)
    results = {name: column(orbits, name) for name in ("attractor", "period", "exponent")}
    results |= {name: column(records, name) for name in ("peaks", "minimum", "maximum")}
    if keeps_maxima:
        results["maxima"] = read(field(records, "maxima"))[:, :MOST_MAXIMA]
    if settings.means:
        results |= measure_means(model, orbits, settings.averaged(model))
    return results | {"attractor": results["attractor"].astype(np.uint8), "status": status}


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


def _emit_begin(model: Model, code: Code, record: PeakRecord[Table], orbit: Lane, only_cycles: Any) -> Mask:
    begins = orbit.attractor.value.equals(Attractor.CYCLE) | (code.real(only_cycles) <= 0)
    begin_sample(model, record, orbit, begins)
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
