"""The kind of scan that computes Lyapunov exponents."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import Arrays, Floats
from kneadflow.exponents.angles import ACCURACY, MOST_VARIABLES, Angles
from kneadflow.exponents.averages import average_layout
from kneadflow.exponents.integrator import integrator_for
from kneadflow.exponents.reductions import EXPONENT_REDUCTIONS
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.exponents.spectrum import compute_exponents
from kneadflow.exponents.tangents import Tangents
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.verdicts import classifier_for
from kneadflow.methods.base import METHODS, STATUS, Method, Sample, Variable
from kneadflow.models.model import Model
from kneadflow.simd.transfers import NUMBER_BYTES

_ANGLE = Variable(
    "float64", {"long_name": "least angle of the most contracting direction", "units": "radian"}, fill=np.nan
)


_LONGEST_SAMPLE = 2000  # The cost of a longer time is taken to be in proportion.
_COUNT_AT_ONE_POINT = 3


@METHODS.add
class LyapunovMethod(Method):
    """The largest Lyapunov exponents of the orbit at each point, and the type of attractor that they indicate."""

    name = "lyapunov"
    results_name = "exponents"
    settings_type = LyapunovSettings
    reductions = EXPONENT_REDUCTIONS
    usual_reduction = "exponent"

    relative_cost = 10
    runs_on_gpu = True
    batch = 8192  # Each pause of a batch costs some Python, which outweighs the steps of a few short orbits.
    inner_dimensions = ("exponent",)
    first_settings: ClassVar[Mapping[str, Any]] = {"time": LyapunovSettings.defaults()["time"]}

    settings: LyapunovSettings

    def __init__(self, model: Model, settings: LyapunovSettings) -> None:
        super().__init__(model, settings)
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
        variables = {
            "exponents": Variable("float64", {"long_name": "Lyapunov exponents, largest first"}, inner, np.nan),
            "uncertainty": Variable("float32", {"long_name": "estimated standard error of each"}, inner, np.nan),
            "attractor": Variable("uint8", {"long_name": "type of the attractor", **flag_attributes(Attractor)}),
        }
        if self.settings.angle:
            variables["angle"] = _ANGLE
        variables["status"] = STATUS
        return variables

    @property
    def integrator(self) -> str:
        plan = Tangents.of(self.model, self.settings)
        text = f"the orbit by {plan.orbit}; {plan.count} vectors by {plan.vectors}"
        if self.settings.angle:
            text += f"; angles by {ACCURACY}"
        return text

    @cached_property
    def working_bytes(self) -> int:
        model = self.model
        settings = self.settings
        # The orbit may have a copy, two more that test for a cycle, and two that test its confinement.
        numbers = 6 * integrator_for(model, settings).layout.numbers + average_layout(model, settings.count).numbers
        numbers += classifier_for(model, settings).layout.numbers
        if settings.angle:
            numbers += Angles(model).routine.layout.numbers
        return numbers * NUMBER_BYTES

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        return compute_exponents(model, parameters, self.settings, self.target)

    @classmethod
    def describe(cls, result: Arrays) -> dict[str, str]:
        pairs = zip(result["exponents"], result["uncertainty"], strict=True)
        rows = {
            "exponents": ", ".join(f"{value:.4f} ± {error:.4f}" for value, error in pairs),
            "attractor": Attractor(result["attractor"].item()).name.lower(),
        }
        if "angle" in result:
            angle = result["angle"].item()
            missing = "none: it takes chaos, and one most contracting direction"
            rows["angle"] = missing if np.isnan(angle) else f"{angle:.3g} radians"
        return rows

    @classmethod
    def caption(cls, result: Arrays) -> tuple[str, str]:
        exponents = result["exponents"]
        if np.isnan(exponents[0]):
            return "", f"no exponents: {Status(int(result['status'])).explanation}"
        noun = "exponents" if len(exponents) > 1 else "exponent"
        values = ", ".join(f"{value:z.3f}".replace("-", "−") for value in exponents)
        return f"{noun} {values}", Attractor(int(result["attractor"])).name.lower().replace("_", " ")

    @classmethod
    def for_one_point(cls, model: Model, settings: LyapunovSettings) -> LyapunovSettings:
        count = max(min(len(model.variables), _COUNT_AT_ONE_POINT), settings.count)
        return settings.model_copy(update={"count": count})

    @classmethod
    def sample(cls, settings: LyapunovSettings) -> Sample:
        factor = (settings.time + settings.transient) / _LONGEST_SAMPLE
        if factor <= 1:
            return Sample(settings)
        times = {"time": math.ceil(settings.time / factor), "transient": math.ceil(settings.transient / factor)}
        return Sample(settings.model_copy(update=times), seconds=factor)

    @classmethod
    def further_reductions(cls, model: Model, settings: LyapunovSettings) -> list[str]:
        return ["angle"] if settings.angle else []
