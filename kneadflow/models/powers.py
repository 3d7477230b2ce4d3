"""The variants of a model for parameters at which an exponent is a whole number.

A power x^n is another function when n is whole: x may then be zero or negative. So each such n has its own model.
"""

from collections.abc import Iterator

import numpy as np

from kneadflow.base.types import Floats, Indices
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.parser.expressions import MAX_EXPONENT

_NOT_WHOLE = MAX_EXPONENT + 1


def variants(model: Model, parameters: Floats) -> Iterator[tuple[Model, Indices]]:
    """Yield each variant with the rows of `parameters` at which it holds. NaN stands for a parameter that varies."""
    if not model.exponents:
        yield model, np.arange(len(parameters))
        return
    with np.errstate(all="ignore"):
        values = numeric(model, model.exponents)(np.zeros(len(model.variables)), parameters)
    whole = np.where((values == values.round()) & (np.abs(values) <= MAX_EXPONENT), values, _NOT_WHOLE).astype(int)
    distinct, groups = np.unique(whole, axis=0, return_inverse=True)
    for index, row in enumerate(distinct.tolist()):
        exponents = {exponent: n for exponent, n in zip(model.exponents, row, strict=True) if n != _NOT_WHOLE}
        yield model.with_exponents(exponents), np.flatnonzero(groups.ravel() == index)


def variant_at(model: Model, parameters: Floats) -> Model:
    return next(variants(model, parameters[None]))[0]
