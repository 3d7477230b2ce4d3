"""How the end of a cycle's leg joins its beginning: directly, after whole turns of angles, or through a symmetry.

A forced flow becomes autonomous by taking the time for a variable, which is then an angle like any other.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.symmetries import changes_of

_SYMMETRY_SAMPLES = 32  # on each half of a cycle
_SYMMETRY_ERROR = 1e-6  # of the cycle's extent, and of the field's size
_REGION_SAMPLES = 3  # A symmetry of the equations is tested at this many points along each side of the region.
_SCATTER = 0.1  # It is tested at states that lie about this share of each variable's range off the cycle.


@dataclass(frozen=True)
class Closure:
    """The map from the beginning of a leg to its end: x goes to `mirror` x, plus so many `turns` of each angle."""

    mirror: Floats  # This matrix exchanges variables or changes their signs, and is its own inverse.
    turns: Floats

    @classmethod
    def direct(cls, size: int) -> Self:
        return cls(np.eye(size), np.zeros(size))

    @classmethod
    def of(cls, leg: Leg) -> Self:
        """The closure of a leg that spans one whole period."""
        circles = _circles(leg.model, leg.parameters)
        change = leg.nodes[-1] - leg.nodes[0]
        turns = np.divide(change, circles, out=np.zeros(len(change)), where=circles != 0)
        # Equations may repeat after half a circle, as sin(t)^2 does.
        return cls(np.eye(len(turns)), np.round(2 * turns) / 2)

    @property
    def is_symmetry(self) -> bool:
        return bool((np.diag(self.mirror) != 1).any())

    def shift(self, model: Model, parameters: Floats) -> Floats:
        return self.turns * _circles(model, parameters) if self.turns.any() else self.turns

    def image(self, states: Floats, leg: Leg) -> Floats:
        """The states that follow these after the duration of a leg."""
        return np.asarray(states @ self.mirror.T + self.shift(leg.model, leg.parameters))

    def halved(self, mirror: Floats) -> Self:
        return type(self)(mirror, self.turns / 2)

    def doubled(self) -> Self:
        return type(self)(np.eye(len(self.turns)), 2 * self.turns)

    def asymmetry(self, whole: Leg) -> Floats:
        """The amounts by which this closure misses the second half of a whole cycle, when applied to the first."""
        first, second = _halves(whole)
        return np.asarray(self.image(first, whole) - second)


def symmetry_of(whole: Leg, closure: Closure, plane: Plane) -> Closure | None:
    """The closure of half a cycle, if the other half is its mirror image and will be so all over the plane."""
    if whole.model.is_map and whole.segments % 2:
        return None
    first, second = _halves(whole)
    size = len(closure.turns)
    second = second - closure.shift(whole.model, whole.parameters) / 2
    mirror = np.zeros((size, size))
    for index, values in enumerate(second.T):
        # A variable is compared with itself first, since two variables may be equal all along.
        candidates = [(other, sign) for other in (index, *range(size)) for sign in (1, -1)]
        misses = [np.abs(sign * first[:, other] - values).max() for other, sign in candidates]
        matches = np.flatnonzero(np.array(misses) <= _SYMMETRY_ERROR * whole.extent)
        if len(matches) == 0:
            return None
        other, sign = candidates[matches[0]]
        mirror[index, other] = sign
    half = closure.halved(mirror)
    is_reflection = half.is_symmetry and (mirror @ mirror == np.eye(size)).all()
    return half if is_reflection and _preserves_equations(half, whole, plane) else None


def _preserves_equations(closure: Closure, leg: Leg, plane: Plane) -> bool:
    field = numeric(leg.model, tuple(changes_of(leg.model)))
    scatter = np.random.default_rng(0).normal(size=leg.nodes.shape)
    states = leg.nodes + scatter * _SCATTER * np.ptp(leg.nodes, axis=0)
    for parameters in plane.parameters(plane.samples(_REGION_SAMPLES)):
        with np.errstate(all="ignore"):
            rates = field(states, parameters) @ closure.mirror.T
            mirrored = field(closure.image(states, replace(leg, parameters=parameters)), parameters)
            if (np.abs(rates - mirrored).max(-1) > _SYMMETRY_ERROR * np.abs(rates).max(-1)).any():
                return False
    return True


def _halves(whole: Leg) -> tuple[Floats, Floats]:
    times = np.linspace(0, whole.duration / 2, _SYMMETRY_SAMPLES)
    if whole.model.is_map:
        times = np.floor(times)
    return whole.at(times), whole.at(times + whole.duration / 2)


def _circles(model: Model, parameters: Floats) -> Floats:
    """The length of each variable's circle, or 0 if it is no angle."""
    coordinates = coordinates_of(model)
    circles = np.zeros((*parameters.shape[:-1], len(model.variables)))
    circles[..., list(coordinates.angles)] = coordinates.circles(parameters)
    return circles


def autonomous(plane: Plane) -> Plane:
    """The plane itself, or for a forced flow the plane of the flow that has the time for its last variable."""
    return replace(plane, model=_with_clock(plane.model)) if plane.model.is_forced else plane


@lru_cache(maxsize=32)
def _with_clock(model: Model) -> Model:
    fields = model.to_dict()
    start = fields["start"]
    fields["equations"] = fields["equations"] | {"t": "1"}
    fields["start"] = [*start, "0"] if isinstance(start, list) else start | {"t": "0"}
    clocked = Model(**fields)
    if len(model.variables) not in coordinates_of(clocked).angles:
        raise InputError(
            f"{model.name}: its equations do not repeat in time, so it has no cycles; force it with waves of one period"
        )
    return clocked
