"""Complex expressions as pairs of real ones.

The imaginary unit is a plain symbol until the pair is formed, since SymPy would multiply everything out to form it.
"""

from collections.abc import Callable, Collection, Iterable
from functools import reduce

import sympy

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.parser.expressions import size_of
from kneadflow.parser.functions import FUNCTIONS
from kneadflow.parser.piecewise import choice, magnitude

UNIT = sympy.Symbol("i")
_MOST_NODES = 40_000
_MOST_NODES_IN_AN_ARGUMENT = 5000  # SymPy studies the argument of a function at length.

Parts = tuple[Expression, Expression]  # These are the real part and the imaginary part.


def real_variables(names: Iterable[str], complex_names: Collection[str]) -> list[str]:
    """The names of the real variables, with two for each complex one."""
    return [each for name in names for each in (part_names(name) if name in complex_names else (name,))]


def part_names(name: str) -> tuple[str, str]:
    return f"{name}_re", f"{name}_im"


def joined(real: Expression, imaginary: Expression) -> Expression:
    return real + UNIT * imaginary


def parts(z: Expression) -> Parts:
    """The real and the imaginary part of an expression in real symbols and `UNIT`."""
    if not z.has(UNIT):
        return z, sympy.S.Zero
    if z == UNIT:
        return sympy.S.Zero, sympy.S.One
    arguments = [parts(each) for each in z.args]
    reals, imaginaries = zip(*arguments, strict=True)
    if not any(imaginaries):
        return z.func(*reals), sympy.S.Zero
    if z.is_Add:
        return sympy.Add(*reals), sympy.Add(*imaginaries)
    if z.is_Mul:
        return reduce(_product, arguments)
    if z.is_Pow:
        return _power(*arguments)
    if z.func is sympy.tanh:
        return parts(sympy.sinh(*z.args) / sympy.cosh(*z.args))
    if z.func is choice:
        return choice(*reals), choice(reals[0], *imaginaries[1:])
    if z.func in _FUNCTIONS:
        return _FUNCTIONS[z.func](*_within_limit(arguments[0], _MOST_NODES_IN_AN_ARGUMENT))
    raise InputError("compares complex values, or gives one to a real function; take re(…), im(…) or abs(…) first")


def _product(one: Parts, other: Parts) -> Parts:
    a, b = one
    c, d = other
    return _within_limit((a * c - b * d, a * d + b * c))


def _within_limit(pair: Parts, most_nodes: int = _MOST_NODES) -> Parts:
    """Refuse a pair that is too large. Each function or product uses both parts twice, so nesting grows it quickly."""
    if size_of(sympy.Tuple(*pair)) > most_nodes:
        raise InputError("is too large once written in real and imaginary parts; nest fewer functions and powers")
    return pair


def _power(base: Parts, exponent: Parts) -> Parts:
    x, y = base
    n, imaginary_exponent = exponent
    if imaginary_exponent != 0 or not n.is_Integer:
        return _exp(*_product(exponent, _log(x, y)))
    if n < 0:
        return _power((x / (x**2 + y**2), -y / (x**2 + y**2)), (-n, 0))
    if n == 1:
        return base
    root = _power(base, (n // 2, 0))
    square = _product(root, root)
    return _product(square, base) if n % 2 else square


def _exp(x: Expression, y: Expression) -> Parts:
    _within_limit((x, y), _MOST_NODES_IN_AN_ARGUMENT)
    return sympy.exp(x) * sympy.cos(y), sympy.exp(x) * sympy.sin(y)


def _log(x: Expression, y: Expression) -> Parts:
    return sympy.log(x**2 + y**2) / 2, FUNCTIONS["atan2"](y, x)


_FUNCTIONS: dict[Expression, Callable[[Expression, Expression], Parts]] = {
    magnitude: lambda x, y: (sympy.sqrt(x**2 + y**2), sympy.S.Zero),
    sympy.exp: _exp,
    sympy.log: _log,
    sympy.sin: lambda x, y: (sympy.sin(x) * sympy.cosh(y), sympy.cos(x) * sympy.sinh(y)),
    sympy.cos: lambda x, y: (sympy.cos(x) * sympy.cosh(y), -sympy.sin(x) * sympy.sinh(y)),
    sympy.sinh: lambda x, y: (sympy.sinh(x) * sympy.cos(y), sympy.cosh(x) * sympy.sin(y)),
    sympy.cosh: lambda x, y: (sympy.cosh(x) * sympy.cos(y), sympy.sinh(x) * sympy.sin(y)),
}
COMPLEX_FUNCTIONS: dict[str, Callable[[Expression], Expression]] = {
    "re": lambda z: parts(z)[0],
    "im": lambda z: parts(z)[1],
    **dict.fromkeys(("conj", "conjugate"), lambda z: z.xreplace({UNIT: -UNIT})),
}
