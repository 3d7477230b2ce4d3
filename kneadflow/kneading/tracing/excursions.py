"""The excursions of separatrices away from their saddle, and how each orbit passes the saddle between them.

An orbit that spirals into a saddle-focus may write a symbol on each turn. Such a turn is a *wiggle*, and no excursion.
It is known by lying near the saddle's stable manifold, which is to say that it has little of the unstable coordinate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.base.types import Floats, Indices
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.record import WordRecord
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at
from kneadflow.words.packing import bits_per_symbol

WIGGLE = 1 / 3  # A wiggle has less than this share of the largest unstable coordinate at an earlier symbol.
ESCAPE = 1000  # This stands in a word for an escape, with the sign of the variable that has gone farthest.
_MOST_WIGGLES = 100  # in one orbit
_DETUNING = 1e-9  # Inverse iteration needs a shift that is not exactly the eigenvalue.


class Excursions(NamedTuple):
    """Arrays (point, excursion). The orbit's end takes the place of the first excursion that it does not make."""

    symbols: NDArray[np.int16]  # They are 0 from the end on, unless that is an escape.
    sides: NDArray[np.int16]  # This is the sign of the unstable coordinate at each symbol or escape, and otherwise 0.
    times: Floats  # They are in e-folds of the saddle's unstable direction, and NaN after the end.
    nearest: Floats  # This is the least distance from the saddle since the last excursion, and NaN after the end.
    written: Indices  # This counts the symbols so far, with the wiggles.


def excursions(model: Model, parameters: Floats, settings: KneadingSettings, *, skips_wiggles: bool) -> Excursions:
    """Follow each separatrix of a flow for `settings.length` excursions."""
    integrator = integrator_for(model, settings, accuracy=grades_of(model, settings)[0].accuracy, locates=True)
    records = integrator.launch(parameters, settings)
    shape = (len(parameters), settings.length)
    found = Excursions(
        symbols=np.zeros(shape, np.int16),
        sides=np.zeros(shape, np.int16),
        times=np.full(shape, np.nan),
        nearest=np.full(shape, np.nan),
        written=np.zeros(shape, int),
    )
    e_fold = records.last_step.copy()  # The start on a separatrix sets this field to the time of one e-fold.
    rows = np.flatnonzero(records.signal == Status.COMPLETE)
    measures = np.zeros(records.state.shape)
    measures[rows] = _unstable_coordinates(model, records, rows)
    largest = np.zeros(len(parameters))
    made = np.zeros(len(parameters), int)
    records.nearest[:] = np.inf
    for written in range(1, settings.length + _MOST_WIGGLES + 1):
        if len(rows) == 0:
            break
        records.wanted[rows] = 1
        integrator.advance(records, rows)
        wrote = records.wanted[rows] == 0
        states = np.where(wrote[:, None], records.event_state[rows], records.state[rows])
        with np.errstate(all="ignore"):  # An orbit that has ended may hold any value.
            unstable = np.nan_to_num(((states - records.saddle[rows]) * measures[rows]).sum(-1))
        is_wiggle = wrote & skips_wiggles & (np.abs(unstable) < WIGGLE * largest[rows])
        largest[rows] = np.maximum(largest[rows], np.abs(unstable))
        counted = rows[~is_wiggle]
        place = (counted, made[counted])
        found.symbols[place], times, found.nearest[place] = _latest(model, records, counted)
        found.sides[place] = np.sign(unstable[~is_wiggle]) * (found.symbols[place] != 0)
        found.times[place] = times / e_fold[counted]
        found.written[place] = written
        records.nearest[counted] = np.inf
        made[counted] += 1
        rows = rows[wrote & (records.signal[rows] == Status.COMPLETE) & (made[rows] < settings.length)]
    return found


def _latest(model: Model, records: WordRecord[Floats], rows: Indices) -> tuple[Indices, Floats, Floats]:
    """The symbol, the time and the least distance from the saddle, of each orbit's last symbol or else its end."""
    wrote = records.wanted[rows] == 0
    signal = records.signal[rows]
    letters = records.word.view(np.int64)[rows] % 2 ** bits_per_symbol(model.alphabet)
    offsets = np.nan_to_num(records.state[rows] - records.saddle[rows])
    farthest = offsets[np.arange(len(rows)), np.abs(offsets).argmax(-1)]
    # An escape may also be given up on the way, as stiff or singular, while it is farther out than ever before.
    is_leaving = np.isin(signal, (Status.TIME_LIMIT, Status.SINGULAR)) & (np.abs(farthest) >= records.reach[rows])
    escapes = np.where(is_leaving | (signal == Status.ESCAPED), np.sign(farthest) * ESCAPE, 0)
    has_returned = ~wrote & (signal == Status.RETURNED)
    end_times = np.where(has_returned, np.inf, records.time[rows])
    return (
        np.where(wrote, np.array(model.alphabet)[letters], escapes),
        np.where(wrote, records.event_time[rows, 0], end_times),
        np.where(has_returned, 0, records.nearest[rows]),
    )


def _unstable_coordinates(model: Model, records: WordRecord[Floats], rows: Indices) -> Floats:
    """The left eigenvector of the saddle's unstable direction, for orbits that have just been launched.

    It is positive on the side of the launch.
    """
    saddles = records.saddle[rows]
    outwards = records.state[rows] - saddles
    shifts = (1 + _DETUNING) / records.last_step[rows, None, None] * np.eye(saddles.shape[-1])
    shifted = jacobian_at(model, saddles, records.parameters[rows]) - shifts
    vectors = np.linalg.solve(shifted.swapaxes(1, 2), outwards[..., None])[..., 0]
    return np.asarray(vectors * np.sign((vectors * outwards).sum(-1, keepdims=True)))
