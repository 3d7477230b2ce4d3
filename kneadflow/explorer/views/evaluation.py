"""A method's results as plain arrays, which are quicker to make than a Dataset."""

from collections.abc import Mapping

import numpy as np

from kneadflow.base.types import Arrays, Floats
from kneadflow.methods.base import Method


def evaluate(method: Method, values: Mapping[str, float | Floats]) -> Arrays:
    """Compute a method's arrays, with any words unpacked. Each parameter has one value, or a value for each point."""
    parameters = np.column_stack(np.broadcast_arrays(*(values[name] for name in method.model.parameters)))
    return method.unpacked(method.compute(parameters))
