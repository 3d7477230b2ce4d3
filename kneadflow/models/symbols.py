"""The SymPy symbols in which a model's expressions are held."""

import sympy

from kneadflow.base.types import Expression

TIME = sympy.Symbol("t")


def numbered_symbols(letter: str, count: int) -> tuple[Expression, ...]:
    """Symbols such as u0, u1, …, which stand for a model's names by position."""
    return tuple(sympy.Symbol(f"{letter}{index}") for index in range(count))


def with_opposite_time(expression: Expression) -> Expression:
    return expression.xreplace({TIME: -TIME})
