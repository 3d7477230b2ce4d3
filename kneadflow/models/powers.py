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


def variants(model: Model, parameters: Floats) -> Iterator[tuple[Model, Indices | slice]]:
    """Yield each variant with the rows of `parameters` at which it holds. NaN stands for a parameter that varies.

    Where one variant holds for all rows they come as a slice, with which they need not be copied.
    """
    if not model.exponents:
        yield model, slice(None)
        return
    with np.errstate(all="ignore"):
        values = numeric(model, model.exponents)(np.zeros(len(model.variables)), parameters)
    whole = np.where((values == values.round()) & (np.abs(values) <= MAX_EXPONENT), values, _NOT_WHOLE).astype(int)
    is_left = np.ones(len(whole), bool)
    while is_left.any():
        first = whole[is_left.argmax()]
        is_alike = (whole == first).all(-1)
        is_left &= ~is_alike
        exponents = {
            exponent: n for exponent, n in zip(model.exponents, first.tolist(), strict=True) if n != _NOT_WHOLE
        }
        yield model.with_exponents(exponents), slice(None) if is_alike.all() else np.flatnonzero(is_alike)


def variant_at(model: Model, parameters: Floats) -> Model:
    return next(variants(model, parameters[None]))[0]
