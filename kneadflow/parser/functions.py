"""The functions that an expression may call."""

from collections.abc import Callable

import sympy

from kneadflow.base.types import Expression


class magnitude(sympy.Function):  # type: ignore[misc]
    """The absolute value. SymPy's own `Abs` would have to know that its argument is real."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return abs(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return side(self.args[0])


class side(sympy.Function):  # type: ignore[misc]
    """The sign function with no zero: −1 for a negative argument, and otherwise 1."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.S(-1 if a < 0 else 1) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.Zero


class whole_part(sympy.Function):  # type: ignore[misc]
    """The floor function: the greatest whole number that is at most the argument."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.floor(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.Zero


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
    "sign": side,
    "heaviside": lambda a: (1 + side(a)) / 2,
    "min": lambda a, b: (a + b - magnitude(a - b)) / 2,
    "max": lambda a, b: (a + b + magnitude(a - b)) / 2,
}
# A map needs the values at a switch itself: an iterate can fall exactly on one, whereas a flow only passes through.
MAP_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "sign": lambda a: (side(a) - side(-a)) / 2,
    "heaviside": lambda a: (2 + side(a) - side(-a)) / 4,
    "mod": lambda a, b: a - b * whole_part(a / b),
    "floor": whole_part,
}
TWO_ARGUMENT_FUNCTIONS = ("min", "max", "mod", "pow")
# Other languages use these names. A function's case does not matter either, unless the model declares that name.
FUNCTION_ALIASES = {
    "ln": "log",
    "sgn": "sign",
    "power": "pow",
    "flr": "floor",
    **dict.fromkeys(("fabs", "realabs"), "abs"),
    **dict.fromkeys(("heav", "heavisidetheta", "unitstep"), "heaviside"),
}
