"""The definition of a scan, which holds all that decides its values."""

import hashlib
import json
import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.types import Device, Floats
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.methods.separatrices import method_of
from kneadflow.models.loading import ModelField, in_model_spelling
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.scan.grid import MAX_CHUNK_SIDE, Partition, Shape
from kneadflow.scan.kinds import KINDS, USUAL_KIND
from kneadflow.settings.base import Key, Name, Settings, settings_with
from kneadflow.settings.numbers import Number, Whole
from kneadflow.settings.ranges import Axis
from kneadflow.words.reductions.base import Contents

MAX_POINTS = 10**11


def _key_of(kind: type[Method]) -> Key:
    """Return the type and the field of the key that holds the settings of one kind of scan."""
    if kind is USUAL_KIND:
        return kind.settings_type, Field(kind.settings_type(), description=f"the settings of the {kind.results_name}")
    results = kind.results_name
    usual = USUAL_KIND.results_name
    meaning = f"the settings of the {results}; the key alone makes it a scan of {results}, not {usual}"
    # A key with no value asks for the defaults.
    optional: Any = Annotated[kind.settings_type | None, BeforeValidator(lambda given: given or {})]
    return optional, Field(None, description=meaning)


class _Grid(Settings):
    """The model of a scan, and its points."""

    model: ModelField = Field(description="a built-in name, the path of a model file, or a model's keys")
    x: Axis = Field(description="the horizontal axis, as in r=10:130:1000, with :log added for a logarithmic one")
    y: Axis | None = Field(None, description="the vertical axis; without it, the scan has an orbit diagram")
    z: Axis | None = Field(None, description="a third axis, which is drawn as slices and as an animation")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")


if TYPE_CHECKING:

    class _KindKeys(Settings):
        """The settings of each kind of scan, under its name."""

else:
    _KindKeys = settings_with("KindKeys", {name: _key_of(kind) for name, kind in KINDS.items()})


class ScanDefinition(_KindKeys, _Grid):
    """All that decides the values in a scan: its model, its points, and the settings of one kind."""

    switches = tuple(name for name, kind in KINDS.items() if kind is not USUAL_KIND)

    chunk: Whole | None = Field(
        None, ge=1, le=MAX_CHUNK_SIDE, description="the points along a side of a chunk; by default to suit the grid"
    )

    @field_validator("x", "y", "z", "fixed")
    @classmethod
    def _as_the_model_spells(cls, value: Any, info: ValidationInfo) -> Any:
        return in_model_spelling(info.data.get("model"), value)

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
        asked = [kind for name, kind in KINDS.items() if getattr(self, name) != _KindKeys.defaults()[name]]
        if len(asked) > 1:
            first, second = asked[:2]
            raise InputError(
                f"a scan holds {first.results_name} or {second.results_name}, not both; "
                f"move `{second.name}` to a scan of its own"
            )
        if clashes := self.method.taken_names.intersection(self.dimensions):
            raise InputError(f"{min(clashes)}: names both an axis and a part of this scan; rename the parameter")
        _ = self.partition  # Making the partition checks its settings, as making the method does.
        return self

    @property
    def kind(self) -> type[Method]:
        return next((KINDS[name] for name in self.switches if getattr(self, name) is not None), USUAL_KIND)

    @property
    def settings(self) -> OrbitSettings:
        """The settings under the key of this scan's kind."""
        settings: OrbitSettings = getattr(self, self.kind.name)
        return settings

    def with_settings(self, settings: OrbitSettings) -> Self:
        """Return the same scan with other settings of its kind."""
        changed = self.model_copy(update={self.kind.name: settings})
        vars(changed).pop("identity", None)  # The copy has brought this cached value along.
        return changed

    @property
    def words(self) -> KneadingSettings | None:
        """The settings of the scan's words, or None if its kind writes no words."""
        return cast(KneadingSettings, self.settings) if self.kind.writes_words else None

    @property
    def contents(self) -> Contents:
        return self.method.contents

    @property
    def partition(self) -> Partition:
        return self.partition_for("cpu")

    def partition_for(self, device: Device) -> Partition:
        return Partition.of(self.shape, self.chunk, has_whole_lines=self.method.needs_whole_lines, device=device)

    @property
    def point_bytes(self) -> int:
        """The bytes of one point's parameters and results, which a worker holds while it computes the point's chunk."""
        return self.method.bytes_stored + 8 * len(self.model.parameters)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes in the order of the arrays' dimensions: z, y, x. The runner and the store use this order."""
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
        kind = self.kind.for_axes(len(self.axes)).for_varying(self.model, self.settings, self.dimensions)
        return method_of(kind, self.model, self.settings)

    @property
    def description(self) -> str:
        """A phrase for messages that names the model and the axes."""
        return f"{self.model.name} with {', and '.join(axis.description for axis in reversed(self.axes))}"

    @property
    def warnings(self) -> list[str]:
        """Warnings about settings that are allowed, and yet unlikely to be meant."""
        return [*(axis.warning for axis in self.axes if axis.warning), *self.method.unused(self.dimensions)]

    def parameters_at(self, *along_axes: Floats) -> Floats:
        """Return a row of all the model's parameters for each point. The values of the axes broadcast together."""
        scanned = zip(self.dimensions, np.broadcast_arrays(*along_axes), strict=True)
        values: dict[str, Any] = {**self.constants, **{name: each.ravel() for name, each in scanned}}
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.model.parameters)), axis=-1)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data, with the model's equations written out, that validates to the same scan."""
        unused = KINDS.keys() - {self.kind.name}
        keys = self.model_dump(mode="json", include=set(ScanDefinition.model_fields) - unused, exclude_none=True)
        return keys | {self.kind.name: self.settings.recorded()}

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The settings that two scans share if and only if their chunks may be mixed."""
        settings = self.model_dump(mode="json", include={"x", "y", "z", *KINDS}, exclude_defaults=True)
        settings |= {key: self.model.to_dict()[key] for key in self.kind.model_keys(self.settings)}
        return {"model": self.model.dynamics, "fixed": self.constants, **settings}

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:16]
