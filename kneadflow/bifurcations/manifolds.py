"""Surfaces and orbits that pictures show beside the separatrix."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Point
from kneadflow.bifurcations.equilibria import Equilibrium
from kneadflow.models.model import Model
from kneadflow.orbits.flow import flow_of

_OFFSET = 1e-6


def cycle_states(model: Model, point: Point, samples: int = 200) -> Floats:
    """One period of the cycle at a special point of a branch."""
    times = np.linspace(0, point.details["period"], samples)
    return flow_of(model)(point.details["state"], list(point.parameters.values()), times)


def stable_cylinder(focus: Equilibrium, cycle: Floats, reach: float, rings: int = 6) -> Floats:
    """The stable manifold of a small saddle cycle around a focus, as states (angle, ring, variable).

    Backwards in time any offset from the cycle falls into it. Rings are cut across the focus's strong stable direction.
    """
    (turning, _), (height, axis) = focus.eigenvectors(0), np.real(focus.eigenvectors(-1))
    times = np.linspace(0, 1.3, 500) * np.log(reach / _OFFSET) / focus.eigenvalues[-1].real
    angles, halves = np.linspace(-np.pi, np.pi, 60), []
    for side in (-1, 1):
        fibres = flow_of(focus.model)((cycle + side * _OFFSET * axis)[:, None], focus.parameters, times)
        heights = np.fmax.accumulate(side * (fibres - focus.state) @ height, axis=1)
        half = []
        for level in np.linspace(reach / 4, reach, rings):
            ring = np.array(
                [[np.interp(level, up, x) for x in fibre.T] for up, fibre in zip(heights, fibres, strict=True)]
            )
            around = np.angle((ring - ring.mean(0)) @ turning)
            half.append(np.column_stack([np.interp(angles, around, x, period=2 * np.pi) for x in ring.T]))
        halves.append(half)
    return np.stack([*reversed(halves[0]), *halves[1]], axis=1)
