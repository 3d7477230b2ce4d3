"""Chooses the saddle, the direction of time and the branch whose connections are sought."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import SEPARATRICES, Floats
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import equilibria_at
from kneadflow.models.model import Model
from kneadflow.models.numeric import point_at
from kneadflow.orbits.saddles import saddles_at

REVERSED = "Where the saddle has one stable direction, its orbits were followed in reversed time, as their words are."

_REGION_SAMPLES = 9  # The saddle's type is tested at this many points along each side of the region.
_OFFSETS = (0.02, 0.1)  # It is also tested this many region widths from a guess.
_ROUNDING = 1e-12  # A coordinate below this share of the guess's size is a rounded zero.


def separatrix_planes(plane: Plane, near: Floats | None) -> list[Plane]:
    """The plane in each direction of time in which its saddle has a separatrix, around a guess or else anywhere.

    A saddle with one stable direction has its separatrix in reversed time.
    """
    points = plane.samples(_REGION_SAMPLES) if near is None else plane.around(near, _OFFSETS)
    plane = _with_saddle(plane, points)
    size = len(plane.model.variables)
    counts = [each.unstable for each in saddles_in(plane, points)]
    if not counts:
        raise RequestError(f"{plane.model.name} has no equilibrium near its `saddle` there; correct that key")
    ways = [count != 1 for count in counts if count in (1, size - 1) and 0 < count < size]
    if plane.symbols.backward:
        ways = [True] if size - 1 in counts else []
    if not ways:
        raise RequestError(
            f"the `saddle` of {plane.model.name} has {counts[0]} unstable directions of {size} there, and a separatrix "
            f"needs just one {'stable one' if plane.symbols.backward else 'unstable or one stable one'}; "
            "give another `saddle` or region"
        )
    return [_in_time(plane, backward=backward) for backward in dict.fromkeys(ways)]


def saddles_in(plane: Plane, points: Floats | None = None) -> list[Equilibrium]:
    """The saddle at each of the points at which it exists, or at evenly spread points of the region."""
    parameters = plane.parameters(plane.samples(_REGION_SAMPLES) if points is None else points)
    found = []
    for own, state in zip(parameters, saddles_at(plane.model, parameters), strict=True):
        with suppress(SolveError):
            found.append(Equilibrium.near(plane.model, own, state))
    return found


def on_both_branches(plane: Plane) -> list[Plane]:
    """The plane itself, and the same with the other separatrix."""
    (other,) = set(SEPARATRICES) - {plane.symbols.separatrix}
    return [plane, replace(plane, symbols=plane.symbols.model_copy(update={"separatrix": other}))]


def _in_time(plane: Plane, *, backward: bool) -> Plane:
    symbols = plane.symbols.model_copy(update={"backward": backward, "start": None, "critical": None})
    return replace(plane, model=plane.model.in_time(backward=backward), symbols=symbols)


def _with_saddle(plane: Plane, points: Floats) -> Plane:
    """The plane of a model that starts at a saddle and writes symbols, with whatever it lacks for that filled in."""
    model = plane.model
    if not model.start and (model.has_sides or model.triggers):
        return plane
    fields = model.to_dict()
    fields.pop("start", None)
    if not model.saddle_guess:
        saddle = _saddle_nearest_start(plane, points)
        is_zero = np.abs(saddle.state) < _ROUNDING * np.abs(point_at(model, model.start, saddle.parameters)).max()
        fields["saddle"] = dict(zip(model.variables, np.where(is_zero, 0, saddle.state).tolist(), strict=True))
        fields["parameters"] = dict(zip(model.parameters, saddle.parameters.tolist(), strict=True))
    if not (model.has_sides or model.triggers):
        fields["observable"] = f"{model.variables[0]} - saddle({model.variables[0]})"
    return replace(plane, model=Model(**fields))


def _saddle_nearest_start(plane: Plane, points: Floats) -> Equilibrium:
    model = plane.model
    for parameters in plane.parameters(points):
        start = point_at(model, model.start, parameters)
        saddles = [each for each in equilibria_at(model, parameters) if 0 < each.unstable < len(start)]
        if saddles:
            return min(saddles, key=lambda each: float(np.linalg.norm(each.state - start)))
    raise RequestError(f"no saddle of {model.name} was found; give the model a `saddle`")
