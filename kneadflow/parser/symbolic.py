"""SymPy's expressions as text. They then pass the parser's checks, and can be stored like any other."""

import sympy
from sympy.printing.str import StrPrinter

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.parser.names import is_name
from kneadflow.parser.tokens import plain_text


def as_text(value: object) -> object:
    """The text of a SymPy expression. Any other value comes back as it is."""
    return _TextPrinter().doprint(value) if isinstance(value, sympy.Basic) else value


class _TextPrinter(StrPrinter):  # type: ignore[misc]
    """Prints an expression in the syntax of our parser, and refuses what that cannot express."""

    def _print_Symbol(self, symbol: Expression) -> str:
        if not is_name(name := plain_text(symbol.name)):
            raise InputError(f"the symbol {symbol.name!r} has no plain name; use letters, digits and _")
        return name

    def _print_Float(self, number: Expression) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Expression) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: Expression) -> str:
        raise InputError("holds the imaginary unit; write it as a symbol i, and list the variables under `complex`")

    def _print_Piecewise(self, cases: Expression) -> str:
        *others, (last, condition) = cases.args
        if condition is not sympy.true:
            raise InputError("holds a Piecewise that may have no value; give its last case the condition True")
        text = str(self._print(last))
        for value, condition in reversed(others):
            text = f"if({self._print(condition).replace(' = ', ' == ')}, {self._print(value)}, {text})"
        return text

    def _print_Not(self, negated: Expression) -> str:
        return f"not ({self._print(negated.args[0])})"

    def _print_Unequality(self, relation: Expression) -> str:
        return f"{self._print(relation.lhs)} != {self._print(relation.rhs)}"

    def _print_Heaviside(self, step: Expression) -> str:
        return f"heaviside({self._print(step.args[0])})"

    def _print_Max(self, extreme: Expression) -> str:
        first, *rest = extreme.args
        return f"{extreme.func.__name__.lower()}({self._print(first)}, {self._print(extreme.func(*rest))})"

    _print_Min = _print_Max

    def _print_And(self, joint: Expression) -> str:
        return f" {joint.func.__name__.lower()} ".join(f"({self._print(each)})" for each in joint.args)

    _print_Or = _print_And

    def _print_Equality(self, equation: Expression) -> str:
        return f"{self._print(equation.lhs)} = {self._print(equation.rhs)}"
