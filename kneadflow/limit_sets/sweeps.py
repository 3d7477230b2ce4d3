"""Sweeps of a parameter up and down, in which each point starts where the last one ended."""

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
    for step in range(length):
        point = np.where(is_reversed, length - 1 - step, step)
        parameters = lines[line, point]
        for variant, rows in variants(model, parameters):
            orbits = _settle_from(variant, parameters[rows], ends[rows], extents[rows], settings, target)
            arrays = measure_attractors(variant, orbits, settings, keeps_maxima="maxima" in results)
            ends[rows], extents[rows] = _ends_of(variant, orbits)
            for name, values in results.items():
                values[line[rows], point[rows], direction[rows]] = arrays[name]


def _settle_from(
    model: Model, parameters: Floats, ends: Floats, extents: Floats, settings: AttractorSettings, target: Target
) -> Orbits:
    """Settle orbits from the last `ends`, or from the usual start where those are NaN."""
    classifier = classifier_for(model, settings)
    coordinates = classifier.coordinates
    orbits = classifier.start(parameters, settings, target)
    starts = ends + _NUDGE * extents * skew_vector(ends.shape[-1])
    classifier.launch_from(orbits, np.flatnonzero(np.isfinite(ends).all(-1)), starts, settings.expressions(model))
    waves = len(coordinates.of_state) - len(coordinates.plain)
    write(orbits, extent=np.pad(extents[:, coordinates.plain], ((0, 0), (0, waves))))
    classifier.settle(orbits, None, *settings.turns(model))
    return orbits


def _ends_of(model: Model, orbits: Orbits) -> tuple[Floats, Floats]:
    """Return the last states, or NaN, and the greatest magnitude that each variable has had in the sweep.

    An orbit ends with a turn, where a forcing has the phase with which the next orbit starts.
    """
    coordinates = coordinates_of(model)
    is_known = np.isin(column(orbits, "signal"), VALID)[:, None]
    ends = np.where(is_known, read(field(orbits, "state")), np.nan)
    extents = np.zeros_like(ends)
    extents[:, coordinates.plain] = read(field(orbits, "extent"))[:, : len(coordinates.plain)]
    extents = np.where(extents > 0, extents, column(orbits, "reach")[:, None])
    return ends, np.where(is_known, extents, 0)
