"""Turns text that is written in a model's names into SymPy expressions."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import sympy

from kneadflow.base.errors import InputError, errors_at, suggestion
from kneadflow.base.types import Expression
from kneadflow.models.complex_numbers import COMPLEX_FUNCTIONS, UNIT, joined, part_names, parts
from kneadflow.models.notations import TIME_NAMES, by_variable
from kneadflow.models.safe_forms import in_safe_form, with_idle_switches
from kneadflow.models.settings import ModelSettings, signature_of
from kneadflow.models.symbols import TIME
from kneadflow.parser.expressions import parse_expression
from kneadflow.parser.functions import MAP_FUNCTIONS
from kneadflow.parser.vocabulary import OwnFunction, Vocabulary


class ExpressionReader:
    """Parses expressions with the variables, parameters and definitions of one model.

    Wherever a method takes a `key`, that is the place which an error names.
    """

    def __init__(self, fields: ModelSettings, whole_exponents: Mapping[Expression, int]) -> None:
        self._fields = fields
        self._variables = tuple(fields.variables)
        self._is_map = fields.map is not None
        self.whole_exponents = dict(whole_exponents)
        self.state_symbols: tuple[Expression, ...] = sympy.symbols(f"u:{len(self._variables)}")
        self.parameter_symbols: tuple[Expression, ...] = sympy.symbols(f"p:{len(fields.parameters)}")
        self.saddle_symbols: tuple[Expression, ...] = sympy.symbols(f"s:{len(self._variables)}")
        self._vocabulary = self._initial_vocabulary()
        for key, text in fields.definitions.items():
            self._define(key, text)

    def parse_real(self, text: str) -> Expression:
        real, imaginary = self._parse_parts(text)
        if imaginary != 0:
            raise InputError("is complex, and must be real; take re(…), im(…) or abs(…)")
        return real

    def parse_right_sides(self) -> tuple[Expression, ...]:
        """Parse the equations or the map, into one expression for each real variable."""
        law = self._fields.law
        return tuple(self._by_real_variable(getattr(self._fields, law), law).values())

    def parse_values(self, given: Mapping[str, str], key: str) -> dict[str, Expression]:
        """Parse the values of any of the variables, by the names of the real ones."""
        names = [*self._variables, *self._fields.complex]
        texts = by_variable(given, names, key)
        for name in texts:
            if name not in names:
                raise InputError(f"{key}: {name!r} is not a variable; {suggestion(name, self._variables)}")
            if name in self._fields.complex and not texts.keys().isdisjoint(part_names(name)):
                raise InputError(f"{key}: gives both {name} and a part of it; remove one")
        return self._by_real_variable(texts, key)

    def parse_point(self, given: Mapping[str, str] | list[str], key: str) -> tuple[Expression, ...]:
        """Parse a whole state, whose coordinates may depend on the parameters."""
        declared = list(getattr(self._fields, self._fields.law))
        lists_parts = isinstance(given, list) and len(given) == len(self._variables)
        names = list(self._variables) if lists_parts else declared
        point = self.parse_values(by_variable(given, names, key), key)
        for name in self._variables:
            if name not in point:
                raise InputError(f"{key}: {name} is missing; give a number or an expression for it")
            if point[name].has(TIME, *self.state_symbols, *self.saddle_symbols):
                raise InputError(f"{key}.{name}: depends on a variable; use numbers and parameters only")
        return tuple(point[name] for name in self._variables)

    def with_exponents(self, whole: Mapping[Expression, int]) -> Self:
        """A reader that also takes these exponents as whole numbers."""
        reader = copy.copy(self)
        reader.whole_exponents = self.whole_exponents | dict(whole)
        return reader

    def with_whole_powers(self, expression: Expression) -> Expression:
        """The expression with the numbers of `whole_exponents` put into its powers."""
        whole = self.whole_exponents
        if not whole:
            return expression
        return expression.replace(lambda part: part.is_Pow and part.exp in whole, lambda p: p.base ** whole[p.exp])

    def _initial_vocabulary(self) -> Vocabulary:
        """The names and functions that the model knows before its definitions are read."""
        fields = self._fields
        symbols = self.state_symbols + self.parameter_symbols
        own = dict(zip((*self._variables, *fields.parameters), symbols, strict=True))
        taken = {*own, *fields.definitions}
        operators = dict(MAP_FUNCTIONS) if self._is_map else {}
        if fields.saddle is not None:
            operators["saddle"] = partial(_replaced, dict(zip(self.state_symbols, self.saddle_symbols, strict=True)))
        time_names = [name for name in TIME_NAMES[fields.law] if name not in taken]
        names = own if "t" in taken else {"t": TIME} | own
        if fields.complex:
            names |= {name: joined(*(own[part] for part in part_names(name))) for name in fields.complex}
            operators |= COMPLEX_FUNCTIONS
            if "i" not in {*taken, *fields.complex}:
                names["i"] = UNIT
        return Vocabulary(names, operators, (*self._variables, *fields.complex), time_names, fields.definitions)

    def _define(self, key: str, text: str) -> None:
        """Add a named expression, or a function such as f(x), to the vocabulary."""
        name, arguments = signature_of(key)
        known = self._vocabulary
        if not arguments:
            value = self._parse_complex(text, f"definitions.{key}")
            self._vocabulary = replace(known, names={**known.names, name: value})
            return
        self._vocabulary = replace(known, names={**known.names, **{each: sympy.Dummy() for each in arguments}})
        # The body is parsed once here, so that an error names the definition and not a call of it.
        self._parse_complex(text, f"definitions.{key}")
        self._vocabulary = replace(known, operators={**known.operators, name: OwnFunction(arguments, text, known)})

    def _parse_complex(self, text: str, key: str) -> Expression:
        with errors_at(key):
            return joined(*self._parse_parts(text))

    def _parse_parts(self, text: str) -> list[Expression]:
        """Parse an expression into its real part and its imaginary part."""
        safe_forms = map(in_safe_form, parts(parse_expression(text, self._vocabulary)))
        expressions = [self.with_whole_powers(each) for each in safe_forms]
        return expressions if self._is_map else [with_idle_switches(each) for each in expressions]

    def _by_real_variable(self, texts: Mapping[str, str], key: str) -> dict[str, Expression]:
        """Parse an expression for each variable, and give the two parts of a complex variable one each."""
        expressions: dict[str, Expression] = {}
        for name, text in texts.items():
            with errors_at(f"{key}.{name}"):
                if name in self._fields.complex:
                    expressions.update(zip(part_names(name), self._parse_parts(text), strict=True))
                else:
                    expressions[name] = self.parse_real(text)
        return expressions

    def __copy__(self) -> Self:
        """A copy that shares the vocabulary, where the default would go through `__reduce__` and read it again."""
        reader = object.__new__(type(self))
        vars(reader).update(vars(self))
        return reader

    def __reduce__(self) -> tuple[Any, ...]:
        """The vocabulary's functions cannot be pickled, so an unpickled reader reads the definitions again."""
        return type(self), (self._fields, self.whole_exponents)


def _replaced(replacements: Mapping[Expression, Expression], expression: Expression) -> Expression:
    return expression.xreplace(replacements)
