"""Surfaces and orbits that pictures show beside the separatrix."""

import numpy as np

from kneadflow.bifurcations.diagram import Point
from kneadflow.integrate.flow import flow_of
from kneadflow.models.model import Model
from kneadflow.models.numeric import Floats

_OFFSET = 1e-7


def cycle_states(model: Model, point: Point, samples: int = 200) -> Floats:
    """One period of the cycle at a special point of a branch."""
    times = np.linspace(0, point.details["period"], samples)
    return flow_of(model)(point.details["state"], list(point.parameters.values()), times)


def stable_cylinder(model: Model, point: Point, reach: float, samples: int = 60, rings: int = 8) -> Floats:
    """A saddle cycle's strong stable manifold out to a distance, as states (phase, ring, variable).

    Backwards in time any small offset falls into it. Each ring holds the points at one distance along their fibres.
    """
    flow, parameters, period = flow_of(model), list(point.parameters.values()), point.details["period"]
    rate = -np.log(np.hypot(*point.details["multipliers"][-1])) / period
    cycle, times = cycle_states(model, point, samples), -np.linspace(0, 1.15, 400) * np.log(reach / _OFFSET) / rate
    on_cycle = flow(cycle[:, None], parameters, times)
    direction = flow.linearised(flow(cycle, parameters, period / 2), parameters, -period / 2, 1, 0)[1]
    direction *= np.sign(direction @ direction[0])[:, None] / np.linalg.norm(direction, axis=-1, keepdims=True)
    halves = []
    for side in (-1, 1):
        fibres = flow((cycle + side * _OFFSET * direction)[:, None], parameters, times)
        distances = np.fmax.accumulate(np.linalg.norm(fibres - on_cycle, axis=-1), axis=1)
        # The ring at each distance is taken at one time for all phases, so that it stays a smooth closed curve.
        at = np.searchsorted(np.median(distances, axis=0), np.linspace(reach / 100, reach, rings))
        halves.append(_aligned(fibres[:, at], on_cycle[:, at], cycle))
    return np.concatenate([halves[0][:, ::-1], halves[1]], axis=1)


def _aligned(rings: Floats, feet: Floats, cycle: Floats) -> Floats:
    """Rings rolled so that the points of one row stand over the same phase of the cycle."""
    shifts = np.argmin(np.linalg.norm(feet[:-1] - cycle[0], axis=-1), axis=0)
    rolled = np.stack([np.roll(rings[:-1, ring], -shift, axis=0) for ring, shift in enumerate(shifts)], axis=1)
    return np.concatenate([rolled, rolled[:1]])
