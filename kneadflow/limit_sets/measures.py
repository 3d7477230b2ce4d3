"""Measures the observable on the attractors that orbits have settled on."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Expression, Floats, Indices
from kneadflow.exponents.attractors import Attractor
from kneadflow.limit_sets.cycles import CONVERGED
from kneadflow.limit_sets.integrator import Orbits
from kneadflow.limit_sets.peaks import MOST_MAXIMA, PeakCounter, PeakRecord
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import Verdicts
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric, uses_saddle
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.records import MotionRecord

_TURNS = MOST_MAXIMA  # An attractor that is no cycle is watched for this many turns.
# A peak must stand out by more than the observable changes if each variable moves by this share of its scale.
_PROMINENCE = 4 * CONVERGED
_ROUNDING = 1e-9  # The steps err by about this share of a variable's extent.


@np.errstate(all="ignore")  # An observable may be undefined on an attractor, which a status then says.
def measure_attractors(
    model: Model, orbits: Orbits, verdicts: Verdicts, rows: Indices, settings: AttractorSettings
) -> Arrays:
    """Return all variables of the results for the orbits in `rows`, with `maxima` among them."""
    observable = settings.observed(model)
    attractor = verdicts.attractor[rows]
    status = orbits.signal[rows].astype(np.uint8)
    peaks = np.zeros(len(rows), np.int32)
    minimum, maximum = np.full((2, len(rows)), np.nan)
    maxima = np.full((len(rows), MOST_MAXIMA), np.nan)

    is_resting = attractor == Attractor.EQUILIBRIUM
    states = coordinates_of(model).wrapped(orbits.state[rows[is_resting]], orbits.parameters[rows[is_resting]])
    values = _observed(model, observable, orbits, rows[is_resting], states)
    minimum[is_resting] = maximum[is_resting] = maxima[is_resting, 0] = values

    moving = np.flatnonzero(status == Status.COMPLETE)
    if len(moving):
        records = _watch(model, observable, orbits, verdicts, rows[moving], settings.max_steps)
        status[moving[records.signal != Status.COMPLETE]] = Status.SINGULAR
        peaks[moving] = records.peaks
        minimum[moving] = records.minimum
        maximum[moving] = records.maximum
        maxima[moving] = np.where(np.arange(MOST_MAXIMA) < records.peaks[:, None], records.maxima[:, :-1], np.nan)
    _wrap_angle(model, observable, orbits.parameters[rows], minimum, maximum, maxima)

    status[is_resting & ~np.isfinite(minimum)] = Status.SINGULAR
    results = {"period": verdicts.period[rows], "exponent": verdicts.exponent[rows]}
    results |= {"minimum": minimum, "maximum": maximum, "maxima": maxima}
    has_failed = status == Status.SINGULAR
    for each in results.values():
        each[has_failed] = np.nan
    attractor[has_failed] = Attractor.NONE
    peaks[attractor != Attractor.CYCLE] = 0
    return results | {"attractor": attractor, "peaks": peaks, "status": status}


def _watch(
    model: Model, observable: Expression, orbits: Orbits, verdicts: Verdicts, rows: Indices, max_steps: int
) -> PeakRecord[Floats]:
    """Watch the observable for one period of each cycle, and for a fixed number of turns of any other attractor."""
    routine = PeakCounter(model, observable).routine
    records: PeakRecord[Floats] = routine.layout.zeros(len(rows))
    records.copy_shared_fields(orbits, rows, MotionRecord)
    records.state[:] = coordinates_of(model).wrapped(records.state, records.parameters)
    records.prominence[:] = _prominence(model, observable, orbits, rows)
    records.direction[:] = -1
    records.farthest[:] = np.inf
    is_cycle = verdicts.attractor[rows] == Attractor.CYCLE
    durations = np.where(is_cycle, verdicts.period[rows], _TURNS * verdicts.turn_time[rows])

    def watch(queue: Indices) -> None:
        records.pause_time[queue] = records.time[queue] + durations[queue]
        records.steps_left[queue] = max_steps * durations[queue] / verdicts.turn_time[rows[queue]]
        records.peaks[queue] = 0
        records.minimum[queue] = np.inf
        records.maximum[queue] = -np.inf
        routine.run(records, queue)

    watch(np.arange(len(rows)))
    if not model.is_map:  # A first period shows which way the observable is going where the second begins.
        watch(np.flatnonzero(is_cycle & (records.signal == Status.COMPLETE)))
    return records


def _observed(model: Model, observable: Expression, orbits: Orbits, rows: Indices, states: Floats) -> Floats:
    """The observable at some states of the orbits in `rows`, which are along the last axis but one."""
    constants = orbits.parameters[rows]
    if uses_saddle(model, (observable,)):
        constants = np.hstack([constants, orbits.saddle[rows]])
    return numeric(model, (observable,))(states, constants, orbits.time[rows])[..., 0]


def _prominence(model: Model, observable: Expression, orbits: Orbits, rows: Indices) -> Floats:
    """The change of the observable that the orbit's distance from its attractor could cause."""
    uncertain = _PROMINENCE * orbits.scale[rows] + _ROUNDING * orbits.extent[rows]
    states = orbits.state[rows]
    shifts = coordinates_of(model).by_variable(np.ones_like(uncertain), orbits.parameters[rows]) * _PROMINENCE
    plain = coordinates_of(model).plain
    shifts[:, plain] = uncertain[:, : len(plain)]
    shifted = states + np.eye(states.shape[-1])[:, None] * shifts
    changes = _observed(model, observable, orbits, rows, shifted) - _observed(model, observable, orbits, rows, states)
    return np.asarray(np.nansum(np.abs(changes), axis=0))


def _wrap_angle(
    model: Model, observable: Expression, parameters: Floats, minimum: Floats, maximum: Floats, maxima: Floats
) -> None:
    """If the observable is an angle, bring its values within half a circle of zero."""
    coordinates = coordinates_of(model)
    symbols = [model.state_symbols[index] for index in coordinates.angles]
    if observable not in symbols:
        return
    circles = np.abs(coordinates.circles(parameters)[:, symbols.index(observable)])
    maxima -= circles[:, None] * np.round(maxima / circles[:, None])
    if model.is_map:
        minimum[:] = np.fmin.reduce(maxima, axis=-1)
        maximum[:] = np.fmax.reduce(maxima, axis=-1)
        return
    middle = (minimum + maximum) / 2
    for extreme in (minimum, maximum):
        extreme -= circles * np.round(middle / circles)
    goes_round = maximum - minimum >= circles * (1 - _PROMINENCE)
    minimum[goes_round] = -circles[goes_round] / 2
    maximum[goes_round] = circles[goes_round] / 2
