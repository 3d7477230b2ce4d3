"""Sweeps of a parameter up and down, in which each point starts where the last one ended."""

from typing import NamedTuple

import numpy as np

from kneadflow.base.status import VALID
from kneadflow.base.types import DIRECTIONS, Arrays, Floats
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import Orbits, classifier_for
from kneadflow.models.model import Model
from kneadflow.models.powers import variants
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.subspaces import skew_vector
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import column, field, read, write

# A point starts this share of each variable's extent beside the last one's end. It could not otherwise leave an
# equilibrium or a symmetric cycle that has just become unstable.
_NUDGE = 1e-5


class _Ends(NamedTuple):
    """Where the orbits of some lines have ended."""

    states: Floats  # They are NaN for an orbit that has failed.
    extents: Floats  # This is the greatest magnitude that each variable has had in the sweep.
    threshold_sides: Floats  # An orbit that ends with a reset must not be reset there again.


def sweep(model: Model, lines: Floats, settings: AttractorSettings, target: Target, results: Arrays) -> None:
    """Sweep each line of parameters, of the shape (line, point, parameter), in both directions.

    The `results` have the shape (line, point, direction, …), and are filled in.
    """
    count, length, _ = lines.shape
    changes = lines[:, -1] - lines[:, 0]
    falls = changes[np.arange(count), (changes != 0).argmax(-1)] < 0 if changes.size else np.zeros(count, bool)
    line = np.arange(count).repeat(len(DIRECTIONS))
    direction = np.tile(np.arange(len(DIRECTIONS)), count)
    is_reversed = falls[line] != (direction == DIRECTIONS.index("down"))
    ends = np.full((len(line), len(model.variables)), np.nan)
    extents = np.zeros_like(ends)
    sides = np.zeros((len(line), len(model.thresholds)))
    for step in range(length):
        point = np.where(is_reversed, length - 1 - step, step)
        parameters = lines[line, point]
        for variant, rows in variants(model, parameters):
            last = _Ends(ends[rows], extents[rows], sides[rows])
            orbits = _settle_from(variant, parameters[rows], last, settings, target)
            arrays = measure_attractors(variant, orbits, settings, keeps_maxima="maxima" in results)
            ends[rows], extents[rows], sides[rows] = _ends_of(variant, orbits)
            for name, values in results.items():
                values[line[rows], point[rows], direction[rows]] = arrays[name]


def _settle_from(model: Model, parameters: Floats, last: _Ends, settings: AttractorSettings, target: Target) -> Orbits:
    """Settle orbits from the `last` ends, or from the usual start where those are NaN."""
    ends, extents, sides = last
    classifier = classifier_for(model, settings)
    coordinates = classifier.coordinates
    orbits = classifier.start(parameters, settings, target)
    starts = ends + _NUDGE * extents * skew_vector(ends.shape[-1])
    classifier.launch_from(orbits, np.flatnonzero(np.isfinite(ends).all(-1)), starts, settings.expressions(model))
    if model.resets:
        write(orbits, threshold_sides=sides)
    waves = len(coordinates.of_state) - len(coordinates.plain)
    write(orbits, extent=np.pad(extents[:, coordinates.plain], ((0, 0), (0, waves))))
    classifier.settle(orbits, None, *settings.turns(model))
    return orbits


def _ends_of(model: Model, orbits: Orbits) -> _Ends:
    """An orbit ends with a turn, where a forcing has the phase with which the next orbit starts."""
    coordinates = coordinates_of(model)
    is_known = np.isin(column(orbits, "signal"), VALID)[:, None]
    ends = np.where(is_known, read(field(orbits, "state")), np.nan)
    extents = np.zeros_like(ends)
    extents[:, coordinates.plain] = read(field(orbits, "extent"))[:, : len(coordinates.plain)]
    extents = np.where(extents > 0, extents, column(orbits, "reach")[:, None])
    sides = read(field(orbits, "threshold_sides")) if model.resets else ends[:, :0]
    return _Ends(ends, np.where(is_known, extents, 0), np.where(is_known, sides, 0))
