"""Sweeps of a parameter up and down, in which each point starts where the last one ended."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import DIRECTIONS, Arrays, Floats
from kneadflow.limit_sets.integrator import integrator_for
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.turns import LOG_LENGTH
from kneadflow.limit_sets.verdicts import settle
from kneadflow.models.model import Model
from kneadflow.models.powers import variants
from kneadflow.orbits.subspaces import skew_vector

# A point starts this share of each variable's extent beside the last one's end. It could not otherwise leave an
# equilibrium or a symmetric cycle that has just become unstable.
_NUDGE = 1e-5


def sweep(model: Model, lines: Floats, settings: AttractorSettings, results: Arrays) -> None:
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
            arrays, ends[rows], extents[rows] = _step(variant, parameters[rows], ends[rows], extents[rows], settings)
            for name, values in results.items():
                values[line[rows], point[rows], direction[rows]] = arrays[name]


def _step(
    model: Model, parameters: Floats, ends: Floats, extents: Floats, settings: AttractorSettings
) -> tuple[Arrays, Floats, Floats]:
    """Settle orbits from the last `ends`, or from the usual start where those are NaN.

    Return their results, their own ends, and the greatest magnitude that each variable has had in the sweep.
    """
    integrator = integrator_for(model, settings)
    coordinates = integrator.coordinates
    orbits = integrator.start(parameters, settings)
    rows = np.flatnonzero(np.isfinite(ends).all(-1))
    starts = ends + _NUDGE * extents * skew_vector(ends.shape[-1])
    integrator.launch_from(orbits, rows, starts[rows], settings.expressions(model))
    orbits.extent[:, : len(coordinates.plain)] = extents[:, coordinates.plain]
    verdicts = settle(integrator, orbits, settings)
    arrays = measure_attractors(model, orbits, verdicts, np.arange(len(parameters)), settings)

    # At the last turn, a forcing has the phase with which the next orbit starts.
    last_turns = orbits.logged_states[:, LOG_LENGTH - 1 :: LOG_LENGTH]
    cases = [(orbits.signal == status)[:, None] for status in (Status.COMPLETE, Status.CAPTURED)]
    ends = np.select(cases, [last_turns, orbits.state], np.nan)
    extents = coordinates.by_variable(orbits.extent, parameters)
    extents = np.where(extents > 0, extents, orbits.reach[:, None])
    return arrays, ends, np.where(np.isfinite(ends), extents, 0)
