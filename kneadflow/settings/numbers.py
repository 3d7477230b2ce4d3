"""Numbers as people write them, and the types of settings that hold one."""

import math
from fractions import Fraction
from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator, Field

from kneadflow.base.errors import InputError
from kneadflow.parser.expressions import parse_expression
from kneadflow.parser.symbolic import as_text

_LONG_NUMBER = 15  # A number with more characters than this is written as a fraction, if it equals a simple one.
_SIMPLE_DENOMINATOR = 100


def parse_number(value: object) -> float:
    """A finite float from a number, or from text such as `1e-3` or `8/3`."""
    value = as_text(value)
    if getattr(value, "shape", None) == ():  # The value is a scalar of NumPy or xarray.
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, str) and value.lower().strip("+-. ") not in ("nan", "inf", "infinity"):
        expression = parse_expression(value, {})
        return float(expression.p / expression.q if expression.is_Rational else expression.evalf(30))
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise InputError(f"{value!r} is not a finite number; write one such as 0.5, 1e-3 or 8/3")


def number_text(value: float, digits: int | None = None) -> str:
    """Write a number as a person would type it, such as 10 or 8/3. It reads back the same, unless `digits` cuts it."""
    text = str(float(value)).removesuffix(".0")
    ratio = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    if len(text) > _LONG_NUMBER and float(ratio) == value:
        return str(ratio)
    return f"{value:.{digits}g}" if digits else text


Number = Annotated[float, BeforeValidator(parse_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(parse_number)]
