"""A method on both separatrices at once."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import SEPARATRICES, Arrays, Device, Floats
from kneadflow.methods.base import Method, Variable
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.words.reductions.base import Contents

if TYPE_CHECKING:
    import xarray as xr


def method_of(kind: type[Method], model: Model, settings: OrbitSettings) -> Method:
    """Make the method for these settings, which may ask for both separatrices."""
    if settings.separatrix != "both":
        return kind(model, settings)
    sides = [kind(model, settings.model_copy(update={"separatrix": side})) for side in SEPARATRICES]
    return BothSeparatrices(settings, sides)


class BothSeparatrices(Method):
    """A method that runs another on each separatrix.

    Every variable gains the dimension "separatrix", after those of the points.
    """

    def __init__(self, settings: OrbitSettings, sides: list[Method]) -> None:
        self.model = sides[0].model
        self.settings = settings
        self.runs_on_gpu = sides[0].runs_on_gpu
        self.batch = sides[0].batch
        self._sides = sides
        if "separatrix" in self.model.parameters:
            raise InputError("separatrix: both adds a dimension of that name; rename the parameter")

    @property
    def variables(self) -> dict[str, Variable]:
        own = {"separatrix": len(SEPARATRICES)}
        return {name: replace(each, inner=own | each.inner) for name, each in self._sides[0].variables.items()}

    @property
    def contents(self) -> Contents:
        return self._sides[0].contents

    @property
    def bytes_in_memory(self) -> int:
        return sum(side.bytes_in_memory for side in self._sides)

    @property
    def integrator(self) -> str:
        return self._sides[0].integrator

    @property
    def working_bytes(self) -> int:
        return self._sides[0].working_bytes

    def on(self, device: Device) -> Self:
        both = super().on(device)
        both._sides = [side.on(device) for side in self._sides]
        return both

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        results = [side.compute_batch(model, parameters) for side in self._sides]
        return {name: np.stack([each[name] for each in results], 1) for name in results[0]}

    def unpacked(self, arrays: Arrays) -> Arrays:
        return self._sides[0].unpacked(arrays)

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        return self._sides[0].present(stored).assign_coords(separatrix=list(SEPARATRICES))
