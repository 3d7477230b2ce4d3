"""The symbol for time in a model's expressions, and its reversal."""

import sympy

from kneadflow.base.types import Expression

TIME = sympy.Symbol("t")


def with_opposite_time(expression: Expression) -> Expression:
    return expression.xreplace({TIME: -TIME})
