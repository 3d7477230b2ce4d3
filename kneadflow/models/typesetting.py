"""A model's equations as they were understood. They are parsed and printed anew, so no user's text reaches LaTeX."""

from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.notations import TIME_NAMES
from kneadflow.models.settings import ModelSettings, signature_of
from kneadflow.parser.expressions import parse_expression
from kneadflow.parser.vocabulary import Vocabulary

_AS_WRITTEN = {"abs": sympy.Abs, "sign": sympy.sign, "heaviside": sympy.Heaviside, "floor": sympy.floor}
_AS_WRITTEN |= {name: getattr(sympy, name) for name in ("tan", "cot", "sec", "csc", "sech")}
_AS_WRITTEN |= {name: sympy.Function(name) for name in ("min", "max", "mod", "saddle", "re", "im", "conj")}
_AS_WRITTEN |= {"unitstep": sympy.Heaviside, "ceil": sympy.ceiling, "atan2": sympy.atan2}
_LOGIC_IN_LATEX = {
    **{sign: f"%s {sign} %s" for sign in "<>"},
    **{sign: f"%s {latex} %s" for sign, latex in (("<=", r"\le"), (">=", r"\ge"), ("==", "="), ("!=", r"\ne"))},
    "and": r"%s \land %s",
    "or": r"%s \lor %s",
    "not": r"\lnot %s",
    "if": r"\begin{cases} %s & \text{if } %s \\ %s & \text{otherwise} \end{cases}",
}
_READABLE_DENOMINATOR = 12


class _UnexpandedParser:
    """A parser of a model's texts that keeps their names, functions and definitions as they are written."""

    def __init__(self, fields: ModelSettings) -> None:
        right_sides = getattr(fields, fields.law)
        signatures = [signature_of(key) for key in fields.definitions]
        arguments = [name for _, own_arguments in signatures for name in own_arguments]
        # SymPy orders factors by name, and people put the parameters first.
        named_expressions = [name for name, own_arguments in signatures if not own_arguments]
        unit = ["i"] if fields.complex else []
        ordered = [*unit, *fields.parameters, *named_expressions, *right_sides, *fields.variables, *arguments, "t"]
        self.symbols = {name: sympy.Symbol(f"s{place:04}") for place, name in enumerate(dict.fromkeys(ordered))}
        functions = _AS_WRITTEN | {
            name: sympy.Function(name, nargs=len(own_arguments)) for name, own_arguments in signatures if own_arguments
        }
        time_names = [each for each in TIME_NAMES[fields.law] if each not in fields.parameters]
        logic = {name: sympy.Function(f"logic {name}") for name in _LOGIC_IN_LATEX}
        self._vocabulary = Vocabulary(self.symbols, functions, right_sides, time_names, logic=logic)

    def printed(self, text: str, printer: Any) -> str | None:
        """The text as `printer` prints it. It is None if a function's argument hides another name."""
        try:
            return str(printer.doprint(parse_expression(text, self._vocabulary)))
        except InputError:
            return None


def as_plain_text(fields: ModelSettings) -> dict[str, str]:
    """Each equation and definition with all its operators written out."""
    parser = _UnexpandedParser(fields)
    printer = _PlainPrinter({symbol: name for name, symbol in parser.symbols.items()})
    texts = getattr(fields, fields.law) | fields.definitions
    return {key: (parser.printed(text, printer) or text).replace("**", "^") for key, text in texts.items()}


def typeset(fields: ModelSettings) -> str:
    right_sides = getattr(fields, fields.law)
    signatures = [signature_of(key) for key in fields.definitions]
    parser = _UnexpandedParser(fields)
    printer = _LatexPrinter({"symbol_names": {symbol: _latex_name(name) for name, symbol in parser.symbols.items()}})

    def latex(text: str) -> str:
        return parser.printed(text, printer) or r"\ldots"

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


class _PlainPrinter(StrPrinter):  # type: ignore[misc]
    """Prints an expression in the syntax of a model file, with these `names` for its symbols."""

    def __init__(self, names: dict[Expression, str]) -> None:
        super().__init__()
        self._names = names

    def _print_Symbol(self, symbol: Expression) -> str:
        return self._names[symbol]

    def _print_Exp1(self, _: Expression) -> str:
        return "exp(1)"

    def _print_Function(self, call: Expression) -> str:
        name = call.func.__name__.removeprefix("logic ")
        operands = [self._print(each) for each in call.args]
        if name == "not":
            return f"(not {operands[0]})"
        if name in _LOGIC_IN_LATEX and name != "if":
            return f"({operands[0]} {name} {operands[1]})"
        return f"{name}({', '.join(operands)})"


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    """Prints as people write: a sum begins with a positive term, and an awkward fraction is a decimal."""

    def _as_ordered_terms(self, expression: Expression, order: Any = None) -> list[Expression]:
        """The terms of a sum with a positive one first, as in y − x."""
        terms = list(super()._as_ordered_terms(expression, order))
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Function(self, call: Expression, exp: str | None = None) -> str:
        operator = call.func.__name__.removeprefix("logic ")
        if operator == call.func.__name__:
            return str(super()._print_Function(call, exp))
        operands = [self._print(each) for each in call.args]
        if operator == "if":
            operands = [operands[1], operands[0], operands[2]]
        latex = rf"\left[{_LOGIC_IN_LATEX[operator] % tuple(operands)}\right]"
        return latex if exp is None else f"{latex}^{{{exp}}}"

    def _print_Rational(self, number: Expression) -> str:
        return str(super()._print_Rational(number)) if number.q <= _READABLE_DENOMINATOR else _decimal(float(number))
