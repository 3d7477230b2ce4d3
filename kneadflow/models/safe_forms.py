"""Forms that have a value everywhere, in place of those that fail as they are written.

1/(1 + exp(-k*x)) overflows once k*x is below −709, and the series of sqrt(x^2) divides by x as that passes zero.
"""

from typing import Any

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats
from kneadflow.parser.functions import magnitude


class logistic(sympy.Function):  # type: ignore[misc]
    """The logistic function, 1/(1 + exp(−a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return 1 / (1 + sympy.exp(-a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return self - self**2


class softplus(sympy.Function):  # type: ignore[misc]
    """The softplus function, log(1 + exp(a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.log(1 + sympy.exp(a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return logistic(self.args[0])


def _softplus(a: Floats) -> Any:
    return np.logaddexp(0, a)


IN_NUMPY = {
    "logistic": lambda a: np.exp(-_softplus(-a)),
    "softplus": _softplus,
    "magnitude": np.abs,
    "whole_part": np.floor,
    "side": lambda a: np.where(a < 0, -1.0, 1.0),
}


def in_safe_form(expression: Expression) -> Expression:
    """The expression with roots of squares as absolute values, and with `logistic` and `softplus` where they fit."""
    expression = expression.replace(_is_root_of_square, lambda root: magnitude(_root_of(root.base)) ** (2 * root.exp))
    if not expression.has(sympy.exp):
        return expression
    return expression.replace(lambda part: part.is_Pow or part.is_Mul or part.func is sympy.log, _rewritten)


def _is_root_of_square(part: Expression) -> bool:
    if not (part.is_Pow and part.exp.is_Rational and part.exp.q == 2 and part.free_symbols):
        return False
    return all(each.is_Pow and each.exp.is_Integer and each.exp.is_even for each in sympy.Mul.make_args(part.base))


def _root_of(square: Expression) -> Expression:
    return sympy.Mul(*(each.base ** (each.exp // 2) for each in sympy.Mul.make_args(square)))


def _rewritten(part: Expression) -> Expression:
    """A product, a power or a logarithm in terms of `logistic` or `softplus`, if it has such a form."""
    if part.is_Mul:
        for factor in part.args:
            if factor.func is sympy.exp and any(each.as_base_exp()[0] == logistic(-factor.exp) for each in part.args):
                return part / factor / logistic(-factor.exp) * logistic(factor.exp)
        return part
    constant, term = part.args[0].as_coeff_Add()
    weight, function = term.as_coeff_Mul()
    if not (constant > 0 and weight > 0 and function.func is sympy.exp and function.free_symbols):
        return part
    a = function.exp + sympy.log(weight / constant)
    if part.func is sympy.log:
        return sympy.log(constant) + softplus(a)
    return (logistic(-a) / constant) ** -part.exp if part.exp.is_negative else part
