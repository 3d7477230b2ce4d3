"""All that decides the values in a scan."""

import hashlib
import json
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.settings import Name, Number, Settings, Whole
from kneadflow.kneading.settings import KneadingSettings, LyapunovSettings
from kneadflow.models.model import Model, as_model
from kneadflow.orbits.method import KneadingMethod, LyapunovMethod, Method
from kneadflow.scan.grid import MAX_CHUNK_SIDE, Axis, Partition

MAX_POINTS = 10**11

ModelField = Annotated[
    Model,
    PlainValidator(lambda value: Model(**value) if isinstance(value, dict) else as_model(value)),
    PlainSerializer(Model.to_dict),
]


class ScanDefinition(Settings):
    switches = ("lyapunov",)

    model: ModelField = Field(description="a built-in name, a model file, or a model's fields")
    x: Axis = Field(description="the horizontal axis")
    y: Axis = Field(description="the vertical axis")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")
    kneading: KneadingSettings = KneadingSettings()
    lyapunov: Annotated[LyapunovSettings | None, BeforeValidator(lambda given: given or {})] = Field(
        None, description="makes it a scan of exponents instead of words"
    )
    chunk: Whole | None = Field(None, ge=1, le=MAX_CHUNK_SIDE, description="points along a side of a chunk")

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        names = [self.model.parameter_name(name) for name in (self.x.parameter, self.y.parameter, *self.fixed)]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{name} is given twice among x, y and fixed; give it once")
        if self.x.points * self.y.points > MAX_POINTS:
            raise InputError(f"the grid is over the limit of {MAX_POINTS:.0e} points; split it into several scans")
        if self.lyapunov and self.kneading != KneadingSettings():
            raise InputError("a scan holds words or exponents, not both; move `lyapunov` to a scan of its own")
        _ = self.partition, self.method  # each checks its own settings
        return self

    @property
    def length(self) -> int | None:
        """Of the words, if the scan has any."""
        return None if self.lyapunov else self.kneading.length

    @property
    def partition(self) -> Partition:
        return Partition.of(self.shape, self.chunk)

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.points, self.x.points

    @property
    def dimensions(self) -> tuple[str, str]:
        return self.y.parameter, self.x.parameter

    @property
    def constants(self) -> dict[str, float]:
        """The value of every parameter that is not scanned."""
        return {
            name: value for name, value in (self.model.parameters | self.fixed).items() if name not in self.dimensions
        }

    @property
    def method(self) -> Method:
        return LyapunovMethod(self.model, self.lyapunov) if self.lyapunov else KneadingMethod(self.model, self.kneading)

    def parameters_at(self, y: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of all the model's parameters, for values of the two axes that broadcast together."""
        y, x = np.broadcast_arrays(y, x)
        values: dict[str, Any] = {**self.constants, self.y.parameter: y.ravel(), self.x.parameter: x.ravel()}
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.model.parameters)), axis=-1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with the model's equations written out, that validates to the same scan."""
        unused = "kneading" if self.lyapunov else "lyapunov"
        return self.model_dump(mode="json", include=set(ScanDefinition.model_fields) - {unused}, exclude_none=True)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """What two scans share if and only if their chunks may be mixed."""
        settings = self.model_dump(mode="json", include={"x", "y", "kneading", "lyapunov"}, exclude_defaults=True)
        if self.kneading.rule == "winding":
            settings["foci"] = self.model.to_dict()["foci"]
        return {"model": self.model.dynamics, "fixed": self.constants, **settings}

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:16]
