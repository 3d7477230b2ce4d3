"""The parameters that a problem may vary, and the region in which it may vary them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.models.powers import variant_at
from kneadflow.parser.piecewise import JUMPS


@dataclass(frozen=True)
class Plane:
    """A model with a region of two free parameters, or of just one for a branch of cycles.

    `symbols` holds the symbol rule and the separatrix that give orbits their words.
    """

    model: Model
    region: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, float]
    symbols: KneadingSettings
    tolerances: Tolerances = Tolerances()  # noqa: RUF009 (it is frozen)
    needs_saddle: bool = True

    def __post_init__(self) -> None:
        model = self.model
        has_saddle = bool(model.saddle_guess and model.has_sides) or not self.needs_saddle
        jumps = any(call.has(*model.state_symbols) for rate in model.field for call in rate.atoms(*JUMPS))
        if not (has_saddle and model.can_rest) or jumps:
            raise InputError(
                f"{model.name}: bifurcations are found only for an autonomous flow with no jumps, that has a `saddle` "
                "and an `observable` and no `events` unless they are folds; write such a model for them"
            )
        if self.symbols.separatrix == "both":
            raise InputError("separatrix: a word belongs to one of them; choose right or left")
        anywhere = self.parameters(np.full(len(self.region), np.nan))
        object.__setattr__(self, "model", variant_at(self.model, anywhere))

    @property
    def names(self) -> list[str]:
        return list(self.region)

    @property
    def indices(self) -> list[int]:
        return [list(self.model.parameters).index(name) for name in self.region]

    @property
    def lows(self) -> Floats:
        return np.array([min(ends) for ends in self.region.values()])

    @property
    def widths(self) -> Floats:
        return np.array([abs(stop - start) for start, stop in self.region.values()])

    def parameters(self, point: Floats) -> Floats:
        """The values of all the model's parameters, at points with the axes (…, free parameter)."""
        values = np.empty((*point.shape[:-1], len(self.model.parameters)))
        values[...] = list({**self.model.parameters, **self.fixed}.values())
        values[..., self.indices] = point
        return values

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

    def grid(self, points: int, centre: Floats | None = None, share: float = 1) -> Floats:
        """Points (row, column, parameter) over the region, or over a share of it around `centre`."""
        middle = self.lows + self.widths / 2 if centre is None else centre
        steps = np.linspace(-share / 2, share / 2, points)
        return np.asarray(middle + np.stack(np.meshgrid(steps, steps), axis=-1) * self.widths)

    def text(self, point: Floats) -> str:
        return ", ".join(f"{name}={value:.6g}" for name, value in self.named(point).items())
