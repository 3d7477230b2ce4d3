"""The parameters that a problem may vary, and the region in which it may vary them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression, Floats
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.continuity import has_jumps
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.models.powers import variant_at


@dataclass(frozen=True)
class Plane:
    """A model with a region of two free parameters, or of just one for a branch of cycles.

    `symbols` says which orbit is followed for a first guess, and which rule gives orbits their words.
    """

    model: Model
    region: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float]
    symbols: KneadingSettings
    tolerances: Tolerances = Tolerances()  # noqa: RUF009 (it is frozen)
    # These are the index and the value of each variable that a conservation law has removed from the model.
    eliminated: tuple[tuple[int, Expression], ...] = ()

    def __post_init__(self) -> None:
        model = self.model
        if model.resets:
            raise InputError(
                f"{model.name}: has resets, and continuation needs a smooth flow; chart it with `attractors` instead"
            )
        if not model.is_map and has_jumps(model):
            raise InputError(
                f"{model.name}: its equations jump, and continuation needs their derivatives; "
                "smooth each jump, as with tanh(k*x)"
            )
        if self.symbols.separatrix == "both":
            raise InputError("separatrix: a word belongs to one of them; choose right or left")
        anywhere = self.parameters(np.full(len(self.region), np.nan))
        object.__setattr__(self, "model", variant_at(self.model, anywhere))

    @property
    def names(self) -> list[str]:
        return list(self.region)

    @cached_property
    def indices(self) -> list[int]:
        return [list(self.model.parameters).index(name) for name in self.region]

    @cached_property
    def lows(self) -> Floats:
        return np.array([min(ends) for ends in self.region.values()])

    @cached_property
    def widths(self) -> Floats:
        return np.array([abs(stop - start) for start, stop in self.region.values()])

    def parameters(self, point: Floats) -> Floats:
        """The values of all the model's parameters, at points with the axes (…, free parameter)."""
        values = np.empty((*point.shape[:-1], len(self.model.parameters)))
        values[...] = list({**self.model.parameters, **self.fixed}.values())
        values[..., self.indices] = point
        return values

    def whole_state(self, state: Floats, parameters: Floats) -> list[float]:
        """A state of the model, with any `eliminated` variables in their places again."""
        values: list[float] = state.tolist()
        for index, formula in self.eliminated:
            values.insert(index, float(numeric(self.model, (formula,))(state, parameters)[0]))
        return values

    def follows_orbits_of(self, other: "Plane") -> bool:
        """Whether the words of a scan of the `other` plane are those of this plane's orbits."""
        return self.model == other.model.in_time(backward=other.symbols.backward)

    def named(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.names, point.tolist(), strict=True))

    def margin(self, point: Floats) -> float:
        """The distance of a point from the region's edge, in region widths. It is negative outside."""
        shares = (point - self.lows) / self.widths
        return float(min(shares.min(), 1 - shares.max()))

    def distance(self, one: Floats, others: Floats) -> Floats:
        return np.asarray(np.linalg.norm((others - one) / self.widths, axis=-1))

    def line(self, name: str, point: Floats) -> Self:
        """The line through `point` along one parameter."""
        others = {other: value for other, value in self.named(point).items() if other != name}
        return replace(self, region={name: self.region[name]}, fixed={**self.fixed, **others})

    def widened(self, point: Floats, share: float) -> Self:
        """The plane whose region reaches at least this share of each parameter's size to either side of a point."""
        margins = share * np.abs(point)
        lows = np.minimum(self.lows, point - margins).tolist()
        highs = np.maximum(self.lows + self.widths, point + margins).tolist()
        return replace(self, region=dict(zip(self.names, zip(lows, highs, strict=True), strict=True)))

    def grid(self, points: int, centre: Floats | None = None, share: float = 1) -> Floats:
        """Points (row, column, parameter) over the region, or over a share of it around `centre`."""
        middle = self.lows + self.widths / 2 if centre is None else centre
        steps = np.linspace(-share / 2, share / 2, points)
        return np.asarray(middle + np.stack(np.meshgrid(steps, steps), axis=-1) * self.widths)

    def samples(self, points: int) -> Floats:
        """Evenly spread points (point, parameter), with so many along each side of the region."""
        shares = np.meshgrid(*[np.linspace(0, 1, points)] * len(self.region))
        return np.asarray(self.lows + np.stack(shares, axis=-1).reshape(-1, len(self.region)) * self.widths)

    def around(self, centre: Floats, shares: Sequence[float]) -> Floats:
        """The `centre`, and then the points that lie these shares of the region to each side of it."""
        moves = [way * share * axis for share in shares for axis in np.diag(self.widths) for way in (1, -1)]
        return np.vstack([centre, centre + np.array(moves)])

    def text(self, point: Floats) -> str:
        return ", ".join(f"{name}={value:.6g}" for name, value in self.named(point).items())
