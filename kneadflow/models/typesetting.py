"""A model's equations in LaTeX. They are parsed and printed anew, so no text of a user's gets through."""

from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.notations import CLOCKS
from kneadflow.models.settings import ModelSettings, signature_of
from kneadflow.parser.expressions import Vocabulary, parse_expression

_AS_WRITTEN = {"abs": sympy.Abs, "sign": sympy.sign, "heaviside": sympy.Heaviside, "floor": sympy.floor}
_AS_WRITTEN |= {name: getattr(sympy, name) for name in ("tan", "cot", "sec", "csc", "sech")}
_AS_WRITTEN |= {name: sympy.Function(name) for name in ("min", "max", "mod", "saddle")}
_READABLE_DENOMINATOR = 12


def typeset(fields: ModelSettings) -> str:
    law = getattr(fields, fields.law)
    signatures = [signature_of(key) for key in fields.definitions]
    arguments = [name for _, own in signatures for name in own]
    # SymPy orders factors by name, and people put the parameters first.
    ordered = dict.fromkeys([*fields.parameters, *(name for name, own in signatures if not own), *law, *arguments, "t"])
    names = {name: sympy.Symbol(f"s{place:04}") for place, name in enumerate(ordered)}
    functions = {name: sympy.Function(name, nargs=len(own)) for name, own in signatures if own}
    known = Vocabulary(
        names, _AS_WRITTEN | functions, law, [each for each in CLOCKS[fields.law] if each not in fields.parameters]
    )
    printer = _LatexPrinter({"symbol_names": {symbol: _latex_name(name) for name, symbol in names.items()}})

    def latex(text: str) -> str:
        try:
            return str(printer.doprint(parse_expression(text, known)))
        except InputError:  # a function's argument hides another name
            return r"\ldots"

    left = r"\dot{{{}}} &= " if fields.map is None else r"{} &\mapsto "
    rows = [left.format(_latex_name(name)) + latex(text) for name, text in law.items()]
    for (name, own), text in zip(signatures, fields.definitions.values(), strict=True):
        call = f"({', '.join(map(_latex_name, own))})" if own else ""
        rows.append(f"{_latex_name(name)}{call} &= {latex(text)}")
    values = [f"{_latex_name(name)} = {_decimal(value)}" for name, value in fields.parameters.items()]
    rows += ["&" + r",\quad ".join(values[at : at + 6]) for at in range(0, len(values), 6)]
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def _latex_name(name: str) -> str:
    letters = name.partition("_")[0].rstrip("0123456789")
    is_word = len(letters) != 1 and not sympy.latex(sympy.Symbol(letters)).endswith(f"\\{letters}")
    return (
        r"\mathit{" + name.replace("_", r"\_") + "}"
        if is_word or "__" in name
        else str(sympy.latex(sympy.Symbol(name)))
    )


def _decimal(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    def _as_ordered_terms(self, expression: Expression, order: Any = None) -> list[Expression]:
        """With a positive term first, as in y − x."""
        terms = list(super()._as_ordered_terms(expression, order))
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Rational(self, number: Expression) -> str:
        return str(super()._print_Rational(number)) if number.q <= _READABLE_DENOMINATOR else _decimal(float(number))
