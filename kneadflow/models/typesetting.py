"""A model's equations in LaTeX. They are parsed and printed anew, so a user's text never reaches the output."""

from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.notations import TIME_NAMES
from kneadflow.models.settings import ModelSettings, signature_of
from kneadflow.parser.expressions import Vocabulary, parse_expression

_AS_WRITTEN = {"abs": sympy.Abs, "sign": sympy.sign, "heaviside": sympy.Heaviside, "floor": sympy.floor}
_AS_WRITTEN |= {name: getattr(sympy, name) for name in ("tan", "cot", "sec", "csc", "sech")}
_AS_WRITTEN |= {name: sympy.Function(name) for name in ("min", "max", "mod", "saddle")}
_READABLE_DENOMINATOR = 12


def typeset(fields: ModelSettings) -> str:
    right_sides = getattr(fields, fields.law)
    signatures = [signature_of(key) for key in fields.definitions]
    arguments = [name for _, own_arguments in signatures for name in own_arguments]
    # SymPy orders factors by name, and people put the parameters first.
    named_expressions = [name for name, own_arguments in signatures if not own_arguments]
    ordered = dict.fromkeys([*fields.parameters, *named_expressions, *right_sides, *arguments, "t"])
    names = {name: sympy.Symbol(f"s{place:04}") for place, name in enumerate(ordered)}
    functions = {
        name: sympy.Function(name, nargs=len(own_arguments)) for name, own_arguments in signatures if own_arguments
    }
    time_names = [each for each in TIME_NAMES[fields.law] if each not in fields.parameters]
    known = Vocabulary(names, _AS_WRITTEN | functions, right_sides, time_names)
    printer = _LatexPrinter({"symbol_names": {symbol: _latex_name(name) for name, symbol in names.items()}})

    def latex(text: str) -> str:
        try:
            return str(printer.doprint(parse_expression(text, known)))
        except InputError:  # This happens if a function's argument hides another name.
            return r"\ldots"

    left = r"\dot{{{}}} &= " if fields.map is None else r"{} &\mapsto "
    rows = [left.format(_latex_name(name)) + latex(text) for name, text in right_sides.items()]
    for (name, own_arguments), text in zip(signatures, fields.definitions.values(), strict=True):
        call = f"({', '.join(map(_latex_name, own_arguments))})" if own_arguments else ""
        rows.append(f"{_latex_name(name)}{call} &= {latex(text)}")
    values = [f"{_latex_name(name)} = {_decimal(value)}" for name, value in fields.parameters.items()]
    rows += ["&" + r",\quad ".join(values[at : at + 6]) for at in range(0, len(values), 6)]
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _latex_name(name: str) -> str:
    letters = name.partition("_")[0].rstrip("0123456789")
    is_word = len(letters) != 1 and not sympy.latex(sympy.Symbol(letters)).endswith(f"\\{letters}")
    if is_word or "__" in name:
        return r"\mathit{" + name.replace("_", r"\_") + "}"
    return str(sympy.latex(sympy.Symbol(name)))


def _decimal(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    """Prints as people write: a sum begins with a positive term, and an awkward fraction is a decimal."""

    def _as_ordered_terms(self, expression: Expression, order: Any = None) -> list[Expression]:
        """The terms of a sum with a positive one first, as in y − x."""
        terms = list(super()._as_ordered_terms(expression, order))
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Rational(self, number: Expression) -> str:
        return str(super()._print_Rational(number)) if number.q <= _READABLE_DENOMINATOR else _decimal(float(number))
