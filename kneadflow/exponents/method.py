"""Lyapunov exponents as named arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.status import flag_attributes
from kneadflow.base.types import Arrays, Floats
from kneadflow.exponents.angles import ACCURACY, MOST_VARIABLES
from kneadflow.exponents.attractors import Attractor
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.spectrum import compute_exponents
from kneadflow.exponents.tangents import Tangents
from kneadflow.methods.base import STATUS, Method, Variable
from kneadflow.models.model import Model

if TYPE_CHECKING:
    import xarray as xr

_ANGLE = Variable(
    "float64", {"long_name": "least angle of the most contracting direction", "units": "radian"}, fill=np.nan
)


@dataclass(frozen=True)
class LyapunovMethod(Method):
    model: Model
    settings: LyapunovSettings
    batch = 1024

    def __post_init__(self) -> None:
        self.settings.start_of(self.model).check(self.model, self.settings)
        if self.model.is_map and (self.settings.time % 1 or self.settings.transient % 1):
            raise InputError("time and transient count the iterates of a map; give whole numbers")
        if self.settings.count > len(self.model.variables):
            raise InputError(f"count: {self.model.name} has only {len(self.model.variables)} exponents; ask for fewer")
        if self.settings.angle and not 2 <= len(self.model.variables) <= MOST_VARIABLES:
            raise InputError(f"angle: needs 2 to {MOST_VARIABLES} variables, unlike {self.model.name}; leave it out")
        if self.settings.angle and "angle" in self.model.parameters:
            raise InputError("angle: names both a parameter and a part of the result; rename the parameter")

    @property
    def variables(self) -> dict[str, Variable]:
        inner = {"exponent": self.settings.count}
        return {
            "exponents": Variable("float64", {"long_name": "Lyapunov exponents, largest first"}, inner, np.nan),
            "uncertainty": Variable("float32", {"long_name": "estimated standard error of each"}, inner, np.nan),
            "attractor": Variable("uint8", {"long_name": "type of the attractor", **flag_attributes(Attractor)}),
            **({"angle": _ANGLE} if self.settings.angle else {}),
            "status": STATUS,
        }

    @property
    def integrator(self) -> str:
        plan = Tangents.of(self.model, self.settings)
        return (
            f"the orbit by {plan.orbit}; {plan.count} vectors by {plan.vectors}"
            + f"; angles by {ACCURACY}" * self.settings.angle
        )

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        return compute_exponents(model, parameters, self.settings)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return stored
