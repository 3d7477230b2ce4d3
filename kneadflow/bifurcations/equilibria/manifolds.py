"""Surfaces and orbits that pictures show beside the separatrix."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Point
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.models.model import Model
from kneadflow.orbits.flow import Flow

_OFFSET = 1e-6  # The orbits in a cycle's stable manifold start this far from the cycle.
_TIME_MARGIN = 1.3  # They are followed this many times as long as the linear flow needs to reach the cylinder's end.
_FIBRE_SAMPLES = 500  # Each of those orbits is sampled at this many times.
_RING_SAMPLES = 60
_RINGS = 6  # There are this many rings on each side of the cycle.


def cycle_states(model: Model, point: Point, samples: int = 200) -> Floats:
    """One period of the cycle at a special point of a branch."""
    times = np.linspace(0, point.details["period"], samples)
    return Flow(model)(point.details["state"], list(point.parameters.values()), times)


def stable_cylinder(focus: Equilibrium, cycle: Floats, reach: float) -> Floats:
    """The stable manifold of a small saddle cycle around a focus, as states (angle, ring, variable).

    The manifold is a cylinder along the focus's strong stable direction, and is drawn to the distance `reach` on each
    side. Its *fibres* are orbits that start beside the cycle and run backwards in time. Rings are cut across them.
    """
    # Left eigenvectors give coordinates: a complex one in the plane of rotation, and the height along the axis.
    turning_coordinate, _ = focus.eigenvectors(0)
    height_coordinate, axis = np.real(focus.eigenvectors(-1))
    # The times are negative, as the strong stable eigenvalue is.
    times = np.linspace(0, _TIME_MARGIN, _FIBRE_SAMPLES) * np.log(reach / _OFFSET) / focus.eigenvalues[-1].real
    angles = np.linspace(-np.pi, np.pi, _RING_SAMPLES)
    halves = []
    for side in (-1, 1):
        fibres = Flow(focus.model)((cycle + side * _OFFSET * axis)[:, None], focus.parameters, times)
        heights = np.fmax.accumulate(side * (fibres - focus.state) @ height_coordinate, axis=1)
        half = []
        for level in np.linspace(reach / 4, reach, _RINGS):
            crossings = []
            for fibre_heights, fibre in zip(heights, fibres, strict=True):
                crossings.append([np.interp(level, fibre_heights, x) for x in fibre.T])
            ring = np.array(crossings)
            around = np.angle((ring - ring.mean(0)) @ turning_coordinate)
            half.append(np.column_stack([np.interp(angles, around, x, period=2 * np.pi) for x in ring.T]))
        halves.append(half)
    return np.stack([*reversed(halves[0]), *halves[1]], axis=1)
