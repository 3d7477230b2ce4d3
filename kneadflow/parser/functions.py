"""The functions that an expression may call."""

from collections.abc import Callable

import sympy

from kneadflow.base.types import Expression


class magnitude(sympy.Function):  # type: ignore[misc]
    """The absolute value. SymPy's own would have to know that a is real."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return abs(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return side(self.args[0])


class side(sympy.Function):  # type: ignore[misc]
    """−1 below zero, and otherwise 1."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.S(-1 if a < 0 else 1) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.Zero


class whole_part(sympy.Function):  # type: ignore[misc]
    """The greatest whole number that is at most a."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.floor(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.Zero


# These can name nothing else. The others came later, so a model may use their names for its own.
RESERVED_FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tanh")
_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
SMOOTH: dict[str, Callable[..., Expression]] = {
    **{name: getattr(sympy, name) for name in (*RESERVED_FUNCTIONS, "sinh", "cosh", *_INVERSES)},
    **{f"arc{name[1:]}": getattr(sympy, name) for name in _INVERSES},
    # As quotients, their poles bound a step as any other's do.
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
# An iterate can fall exactly on a switch, where a flow only passes through it.
MAP_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "sign": lambda a: (side(a) - side(-a)) / 2,
    "heaviside": lambda a: (2 + side(a) - side(-a)) / 4,
    "mod": lambda a, b: a - b * whole_part(a / b),
    "floor": whole_part,
}
OF_TWO = ("min", "max", "mod", "pow")
# What other languages call them. Case does not matter either, unless a model has the name for its own.
OTHER_NAMES = {
    "ln": "log",
    "sgn": "sign",
    "power": "pow",
    "flr": "floor",
    **dict.fromkeys(("fabs", "realabs"), "abs"),
    **dict.fromkeys(("heav", "heavisidetheta", "unitstep"), "heaviside"),
}
