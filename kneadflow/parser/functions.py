"""The functions that an expression may call."""

from collections.abc import Callable

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.piecewise import at_least, choice, equal, larger, magnitude, negation, side, truth, whole_part


def _sign(a: Expression) -> Expression:
    return choice(negation(equal(a, 0)), side(a), 0)


def _atan2(y: Expression, x: Expression) -> Expression:
    """The angle of the point (x, y), from the formulas for its half. Each branch is smooth up to its borders."""
    radius = sympy.sqrt(x**2 + y**2)
    on_the_right = choice(equal(x**2 + y**2, 0), 0, 2 * sympy.atan(y / (radius + x)))
    on_the_left = sympy.pi * side(y) - 2 * sympy.atan(y / (radius - x))
    return choice(at_least(x, 0), on_the_right, on_the_left)


# A model cannot give these names to anything else. It may reuse those of all other functions.
# The list must not grow, since that would refuse models that a release has accepted.
RESERVED_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tanh")
_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
SMOOTH: dict[str, Callable[..., Expression]] = {
    **{name: getattr(sympy, name) for name in (*RESERVED_FUNCTIONS, "sinh", "cosh", *_INVERSES)},
    **{f"arc{name[1:]}": getattr(sympy, name) for name in _INVERSES},
    # These are written as quotients, so that their poles limit a step as those of any other quotient do.
    "tan": lambda a: sympy.sin(a) / sympy.cos(a),
    "cot": lambda a: sympy.cos(a) / sympy.sin(a),
    "sec": lambda a: 1 / sympy.cos(a),
    "csc": lambda a: 1 / sympy.sin(a),
    "sech": lambda a: 1 / sympy.cosh(a),
    "log2": lambda a: sympy.log(a) / sympy.log(2),
    "log10": lambda a: sympy.log(a) / sympy.log(10),
}
FUNCTIONS: dict[str, Callable[..., Expression]] = {
    **SMOOTH,
    "pow": sympy.Pow,
    "abs": magnitude,
    "sign": _sign,
    "heaviside": lambda a: at_least(a, 0),
    "unitstep": lambda a: at_least(a, 0),
    "min": lambda a, b: -larger(-a, -b),
    "max": larger,
    "mod": lambda a, b: a - b * whole_part(a, b),
    "floor": lambda a: whole_part(*sympy.fraction(a)),
    "ceil": lambda a: -whole_part(*sympy.fraction(-a)),
    "atan2": _atan2,
    "if": lambda condition, chosen, otherwise: choice(truth(condition), chosen, otherwise),
}
# The parser calls these for the signs and words that stand between or before their operands.
LOGIC: dict[str, Callable[..., Expression]] = {
    ">=": at_least,
    "<=": lambda a, b: at_least(b, a),
    "<": lambda a, b: negation(at_least(a, b)),
    ">": lambda a, b: negation(at_least(b, a)),
    "==": equal,
    "!=": lambda a, b: negation(equal(a, b)),
    "and": lambda a, b: choice(truth(a), truth(b), 0),
    "or": lambda a, b: choice(truth(a), 1, truth(b)),
    "not": negation,
}
# In a map, `heaviside` is 1/2 at zero. These forms need no `choice`, which would slow a simple map down.
MAP_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "sign": lambda a: (side(a) - side(-a)) / 2,
    "heaviside": lambda a: (2 + side(a) - side(-a)) / 4,
}
ARGUMENT_COUNTS = {"min": 2, "max": 2, "mod": 2, "pow": 2, "atan2": 2, "if": 3}  # All other functions take one.
# Other languages use these names. A function's case does not matter either, unless the model declares that name.
FUNCTION_ALIASES = {
    "ln": "log",
    "sgn": "sign",
    "power": "pow",
    "flr": "floor",
    "ceiling": "ceil",
    "arctan2": "atan2",
    "heav": "unitstep",
    "heavisidetheta": "heaviside",
    **dict.fromkeys(("fabs", "realabs"), "abs"),
    **dict.fromkeys(("where", "ifelse"), "if"),
}
