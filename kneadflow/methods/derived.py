"""Reductions that need the model beside a scan's stored variables."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Arrays, Floats
from kneadflow.models.model import Model
from kneadflow.words.reductions.base import StoredReduction


class DerivedReduction(StoredReduction):
    """A reduction that computes the variable of its name from the `needed` ones, at each point by itself."""

    dtype: ClassVar[str] = "float64"
    attributes: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def derive(self, values: Arrays, model: Model, parameters: Floats) -> NDArray[Any]:
        """Compute the variable. Each array has a row for each point."""

    def derived(self, values: Arrays, model: Model, parameters: Floats) -> NDArray[Any]:
        """Do as `derive` does, for parameters of the shape (…, parameter) and values that begin with that shape."""
        *shape, size = parameters.shape
        count = math.prod(shape)
        rows = {name: values[name].reshape(count, *values[name].shape[len(shape) :]) for name in self.needed}
        with np.errstate(all="ignore"):
            return self.derive(rows, model, parameters.reshape(count, size)).astype(self.dtype).reshape(shape)
