"""All that decides the values in a scan."""

import hashlib
import json
import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats
from kneadflow.exponents.method import LyapunovMethod
from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.kneading.event_states import EventStateMethod
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.methods.separatrices import method_of
from kneadflow.models.loading import ModelField, respelled
from kneadflow.scan.grid import MAX_CHUNK_SIDE, Partition, Shape
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number, Whole
from kneadflow.settings.ranges import Axis

MAX_POINTS = 10**11


class ScanDefinition(Settings):
    switches = ("lyapunov",)

    model: ModelField = Field(description="a built-in name, the path of a model file, or a model's keys")
    x: Axis = Field(description="the horizontal axis, as in r=10:130:1000, with :log added for a logarithmic one")
    y: Axis | None = Field(None, description="the vertical axis; without it, the scan has an orbit diagram")
    z: Axis | None = Field(None, description="a third axis, which is drawn as slices and as an animation")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")
    kneading: KneadingSettings = Field(KneadingSettings(), description="the settings of the words")
    lyapunov: Annotated[LyapunovSettings | None, BeforeValidator(lambda given: given or {})] = Field(
        None, description="the settings of the exponents; the key alone makes it a scan of exponents, not words"
    )
    chunk: Whole | None = Field(
        None, ge=1, le=MAX_CHUNK_SIDE, description="the points along a side of a chunk; by default to suit the grid"
    )

    @field_validator("x", "y", "z", "fixed")
    @classmethod
    def _as_the_model_spells(cls, value: Any, info: ValidationInfo) -> Any:
        return respelled(info.data.get("model"), value)

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if self.z and not self.y:
            raise InputError("y: is missing, and z is the third axis; add y, or rename z")
        names = [self.model.parameter_name(name) for name in (*self.dimensions, *self.fixed)]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{name} is given twice among the axes and fixed; give it once")
        if math.prod(self.shape) > MAX_POINTS:
            raise InputError(f"the grid is over the limit of {MAX_POINTS:.0e} points; split it into several scans")
        if self.lyapunov and self.kneading != KneadingSettings():
            raise InputError("a scan holds words or exponents, not both; move `lyapunov` to a scan of its own")
        _ = self.partition  # which checks its own settings, as the method does
        for name, variable in self.method.variables.items():
            for clash in {name, *variable.inner}.intersection(self.model.parameters):
                raise InputError(f"{clash}: names both a parameter and a part of this scan; rename the parameter")
        return self

    @property
    def length(self) -> int | None:
        """Of the words, if the scan has any."""
        return None if self.lyapunov else self.kneading.length

    @property
    def partition(self) -> Partition:
        return Partition.of(self.shape, self.chunk)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """In the order of the arrays' dimensions. All that runs or stores a scan works on this tuple."""
        return tuple(axis for axis in (self.z, self.y, self.x) if axis)

    @property
    def shape(self) -> Shape:
        return tuple(axis.points for axis in self.axes)

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(axis.parameter for axis in self.axes)

    @property
    def constants(self) -> dict[str, float]:
        """The value of every parameter that is not scanned."""
        return {
            name: value for name, value in (self.model.parameters | self.fixed).items() if name not in self.dimensions
        }

    @property
    def method(self) -> Method:
        if self.lyapunov:
            return method_of(LyapunovMethod, self.model, self.lyapunov)
        return method_of(KneadingMethod if self.y else EventStateMethod, self.model, self.kneading)

    @property
    def in_words(self) -> str:
        return f"{self.model.name} with {', and '.join(axis.in_words for axis in reversed(self.axes))}"

    @property
    def cautions(self) -> list[str]:
        """What is allowed, and yet unlikely to be meant."""
        return [*(axis.caution for axis in self.axes if axis.caution), *self.method.unused(self.dimensions)]

    @property
    def uniform(self) -> Self:
        key = (self.lyapunov or self.kneading).group
        return self.model_copy(update={key: getattr(self, key).model_copy(update={"uniform": True})})

    @property
    def format_version(self) -> int:
        """The oldest format that can hold it."""
        has_new_keys = not self.model.to_dict().keys().isdisjoint(("start", "events", "map"))
        has_new_keys |= bool(self.lyapunov and self.lyapunov.angle)
        return 2 if has_new_keys or len(self.axes) != 2 or self.method.settings.separatrix == "both" else 1

    def parameters_at(self, *along_axes: Floats) -> Floats:
        """Rows of all the model's parameters, for values of the axes that broadcast together."""
        scanned = zip(self.dimensions, np.broadcast_arrays(*along_axes), strict=True)
        values: dict[str, Any] = {**self.constants, **{name: each.ravel() for name, each in scanned}}
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.model.parameters)), axis=-1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with the model's equations written out, that validates to the same scan."""
        unused = "kneading" if self.lyapunov else "lyapunov"
        return self.model_dump(mode="json", include=set(ScanDefinition.model_fields) - {unused}, exclude_none=True)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """What two scans share if and only if their chunks may be mixed."""
        settings = self.model_dump(mode="json", include={"x", "y", "z", "kneading", "lyapunov"}, exclude_defaults=True)
        settings |= {key: self.model.to_dict()[key] for key in RULES[self.kneading.rule].model_keys}
        return {"model": self.model.dynamics, "fixed": self.constants, **settings}

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:16]
