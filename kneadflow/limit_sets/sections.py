"""Samples attractors on a section that is the same for all orbits, so that their points can be compared."""

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Floats, Indices
from kneadflow.exponents.attractors import Attractor
from kneadflow.limit_sets.integrator import Orbits, TurnIntegrator
from kneadflow.limit_sets.turns import LOG_LENGTH
from kneadflow.limit_sets.verdicts import Verdicts
from kneadflow.models.numeric import numeric

SAMPLED_TURNS = 128
_LEAST_SCALE = 1e-3  # A coordinate is measured against at least this share of its extent.
_SHORT_CYCLE = LOG_LENGTH // 4  # A cycle of at most this many turns shows whole in one log, on any section.


@np.errstate(all="ignore")  # Orbits that have ended may hold any value.
def sample_section(
    integrator: TurnIntegrator, orbits: Orbits, verdicts: Verdicts, turns_back: Indices, max_steps: int
) -> tuple[Floats, Floats]:
    """Return points of each orbit's attractor, or NaN, and a scale for each of their coordinates.

    The points lie so many `turns_back` from the end of a sample of `SAMPLED_TURNS`.
    """
    coordinates_at = numeric(integrator.model, integrator.coordinates.of_state)
    points = np.full((len(orbits.values), len(turns_back), orbits.scale.shape[-1]), np.nan)
    resting = np.flatnonzero(verdicts.attractor == Attractor.EQUILIBRIUM)
    points[resting] = coordinates_at(orbits.state[resting], orbits.parameters[resting])[:, None]

    is_moving = (orbits.signal == Status.COMPLETE) & (verdicts.attractor != Attractor.UNDECIDED)
    is_short = verdicts.period <= _SHORT_CYCLE * verdicts.turn_time
    for is_chosen, turns in ((is_short, LOG_LENGTH), (~is_short, SAMPLED_TURNS)):
        rows = np.flatnonzero(is_moving & is_chosen)
        copies = orbits.copies(rows)
        copies.scale[:] = 1  # The scales decide the section.
        segment = integrator.follow(copies, np.arange(len(rows)), turns, turns, max_steps)
        rows = rows[segment.rows]
        states = np.moveaxis(segment.states[..., -turns_back % turns], 0, -1)
        points[rows] = coordinates_at(states, orbits.parameters[rows, None])

    extent = np.fmax(orbits.extent, np.abs(points[:, 0])) + orbits.reach[:, None] * (orbits.extent == 0)
    return points, np.where(is_moving[:, None], orbits.scale, 0) + _LEAST_SCALE * extent
