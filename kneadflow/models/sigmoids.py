"""Steep sigmoids in forms that do not overflow. As it is written, 1/(1 + exp(-k*x)) fails once k*x is below −709."""

from typing import Any

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats


class logistic(sympy.Function):  # type: ignore[misc]
    """1/(1 + exp(−a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return 1 / (1 + sympy.exp(-a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return self - self**2


class softplus(sympy.Function):  # type: ignore[misc]
    """log(1 + exp(a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.log(1 + sympy.exp(a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return logistic(self.args[0])


def _softplus(a: Floats) -> Any:
    return np.logaddexp(0, a)


IN_NUMPY = {"logistic": lambda a: np.exp(-_softplus(-a)), "softplus": _softplus}


def without_overflow(expression: Expression) -> Expression:
    if not expression.has(sympy.exp):
        return expression
    return expression.replace(lambda part: part.is_Pow or part.is_Mul or part.func is sympy.log, _rewritten)


def _rewritten(part: Expression) -> Expression:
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
