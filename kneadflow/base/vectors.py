"""Products and lengths of many short vectors. These lie along the last axis, where NumPy's own sums are slow."""

import numpy as np

from kneadflow.base.types import Floats


def inner(one: Floats, other: Floats) -> Floats:
    return np.asarray(sum(one[..., index] * other[..., index] for index in range(one.shape[-1])))


def length(vectors: Floats) -> Floats:
    return np.sqrt(inner(vectors, vectors))
