"""A dynamical system: its equations or its map, where its orbits start, and what writes their symbols."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy

from kneadflow.base.errors import InputError, errors_at, suggestion
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.types import BINARY, Expression
from kneadflow.models.conditions import compared_expressions
from kneadflow.models.events import Crossing, Event, Trigger, parse_trigger
from kneadflow.models.reader import ExpressionReader
from kneadflow.models.removable import without_removable_poles
from kneadflow.models.safe_forms import with_flat_roots, with_resting_roots
from kneadflow.models.settings import EventSettings, ModelSettings
from kneadflow.models.symbols import TIME, with_opposite_time
from kneadflow.models.typesetting import as_plain_text, typeset
from kneadflow.parser.names import known_as
from kneadflow.parser.tokens import plain_text, tokenise

_DEFAULT = ModelSettings.defaults()

Formulas = Mapping[Any, Any] | Sequence[Any] | str


class Model:
    """A system of differential or difference equations, from the keys of a model file.

    Parameters
    ----------
    equations : mapping, sequence or str
        Each variable's time derivative, as text or a SymPy expression. Lines such as ``x' = y`` serve too. `t` is the
        time, unless the model declares that name.
    map : mapping of str to str
        Each variable's next value, in place of `equations`.
    complex : sequence of str, optional
        The variables that are complex. Each, say A, becomes the real variables A_re and A_im. Expressions may then use
        `i`, `conj`, `re`, `im` and `abs`.
    start : mapping or sequence
        Each variable at time 0, by name or in the order of the equations, in place of `saddle`.
    events : sequence of mappings
        What writes which symbol, in place of `observable`: each as ``{"maximum": "x", "where": "x > 0", "symbol": 1}``.
        An event may reset variables instead, or as well: ``{"rising": "v - 30", "reset": {"v": "c", "u": "u + d"}}``.
    saddle : mapping or sequence
        Each variable at the saddle, as a number or an expression in the parameters. A rough guess will do.
    observable : str
        An expression whose sign tells the two wings apart. It should vanish at the saddle, as ``x - saddle(x)`` does.
    parameters : mapping of str to float or str, optional
        Each parameter's default value.
    definitions : mapping of str to str, optional
        Named expressions, or functions with keys such as "f(x)". Each may use those before it.
    foci : pair of mappings, optional
        The two side equilibria, the positive one first. Only the rule `winding` needs them.
    launch : {"single", "leading"}
        With "leading", a saddle may have several unstable directions, and the fastest is followed.
    name : str
        For titles.
    explore : sequence of str, optional
        The one or two ranges on which `explore` opens, as in ("r=10:130", "sigma=1:65"). It is no part of `to_dict`.

    Attributes
    ----------
    name : str
    variables : tuple of str
    parameters : dict of str to float
        The defaults. A value may be changed, and every function then uses the new one.

    Notes
    -----
    Expressions are parsed, and never evaluated as code. Their SymPy forms use positional symbols (u0, u1, … and p0,
    p1, …), so no name reaches generated code, and renaming a variable cannot reorder a sum and change a rounding.

    Examples
    --------
    >>> duffing = kf.Model(
    ...     equations={"x": "y", "y": "x - x^3 - d*y"}, parameters={"d": 0.1}, saddle={"x": 0, "y": 0}, observable="x"
    ... )
    >>> kf.kneadings(duffing, length=3).symbols.values.tolist()
    [1, 1, 1]
    """

    @suggests_keywords
    def __init__(
        self,
        *,
        equations: Formulas | None = None,
        map: Formulas | None = None,
        complex: Sequence[str] | None = None,
        saddle: Formulas | None = None,
        start: Formulas | None = None,
        events: Sequence[Mapping[str, Any]] | None = None,
        observable: str | None = None,
        parameters: Formulas | None = None,
        definitions: Formulas | None = None,
        foci: Sequence[Formulas] | None = None,
        launch: str = _DEFAULT["launch"],
        name: str = _DEFAULT["name"],
        explore: Sequence[str] | None = None,
    ) -> None:
        source = ModelSettings.checked(ModelSettings.among(locals()))
        self._fields = source
        self.name = source.name
        self.launch = source.launch
        self.explore = source.explore
        self.is_map = source.map is not None
        self.variables = tuple(source.variables)
        self.parameters = dict(source.parameters)
        self._reader = ExpressionReader(source, whole_exponents={})
        self.state_symbols = self._reader.state_symbols
        self.parameter_symbols = self._reader.parameter_symbols
        self.saddle_symbols = self._reader.saddle_symbols
        self.is_reversed = False
        self.ode_file: Path | None = None  # This is the XPPAUT file that the model was read from, if any.
        self.has_xppaut_quirks = False

        self.field = self._reader.parse_right_sides()
        self.saddle_guess = () if source.saddle is None else self.parse_point(source.saddle, "saddle")
        self.start = () if source.start is None else self.parse_point(source.start, "start")
        self.foci = tuple(self.parse_point(focus, f"foci.{index}") for index, focus in enumerate(source.foci or ()))
        # With no observable, pictures show the first variable.
        self.observable = self.parse(source.observable or self.variables[0], "observable")
        entries = [self._parse_event(entry, f"events.{index}") for index, entry in enumerate(source.events or ())]
        self.triggers = tuple(each for each in entries if each.symbol)
        self.resets = tuple(each for each in entries if each.reset)
        self.is_forced = any(each.has(TIME) for each in self.laws)
        self.has_sides = source.observable is not None and not self.triggers
        symbols = {trigger.symbol for trigger in self.triggers}
        self.alphabet = BINARY if symbols <= set(BINARY) else tuple(sorted(symbols))
        self._check_expressions()

    def _check_expressions(self) -> None:
        for name, rate in zip(self.variables, self.field, strict=True):
            if rate.has(*self.saddle_symbols):
                raise InputError(f"{self._fields.law}.{name}: cannot use saddle(…), which they define; write it out")
        if not self.observable.has(*self.state_symbols):
            raise InputError(f"observable: must depend on a variable, such as {self.variables[0]}")
        if self.is_forced and not self.start:
            raise InputError("saddle: only an autonomous system has one, and these equations use t; give a `start`")

    def _parse_event(self, entry: EventSettings, key: str) -> Trigger:
        trigger = parse_trigger(entry, key, self._reader.parse_real)
        if not (self.is_map or trigger.event.expression.has(TIME, *self.state_symbols)):
            raise InputError(f"{key}: never happens; make it depend on a variable or on t")
        new_values = self._reader.parse_values(entry.reset or {}, f"{key}.reset")
        trigger = replace(trigger, reset=tuple((self.variables.index(name), new_values[name]) for name in new_values))
        if trigger.reset and sympy.Tuple(*self.laws_of(trigger)).has(*self.saddle_symbols):
            raise InputError(f"{key}: a reset cannot use saddle(…); write it out")
        return trigger

    def parse(self, text: str, key: str) -> Expression:
        """Parse a real expression in this model's names. `key` is the place that an error names."""
        with errors_at(key):
            expression = self._reader.parse_real(text)
        return with_opposite_time(expression) if self.is_reversed else expression

    def parse_point(self, given: Mapping[str, str] | list[str], key: str) -> tuple[Expression, ...]:
        """Parse a state, whose coordinates may depend on the parameters. `key` is the place that an error names."""
        return self._reader.parse_point(given, key)

    @cached_property
    def exponents(self) -> tuple[Expression, ...]:
        """The exponents of powers of the state that depend on parameters, as n does in x^n."""
        powers = {power for each in (*self.laws, self.observable) for power in each.atoms(sympy.Pow)}
        found = {power.exp for power in powers if power.base.has(*self.state_symbols) and power.exp.free_symbols}
        return tuple(sorted((each for each in found if each.free_symbols <= set(self.parameter_symbols)), key=str))

    def with_exponents(self, whole: Mapping[Expression, int]) -> "Model":
        """The model for parameters at which these `exponents` are whole, so that their bases may pass through zero."""
        if not whole:
            return self
        model = self.snapshot()
        model._reader = self._reader.with_exponents(whole)
        rewrite = model._reader.with_whole_powers
        model.field = tuple(map(rewrite, self.field))
        model.observable = rewrite(self.observable)
        if self.resets:
            model.triggers = tuple(each.rewritten(rewrite) for each in self.triggers)
            model.resets = tuple(each.rewritten(rewrite) for each in self.resets)
        model._forget_derived()
        return model

    def with_field(self, field: Sequence[Expression]) -> "Model":
        """The model with its right sides in another form. `to_dict` still gives them as they were written."""
        model = self.snapshot()
        model.field = tuple(field)
        model._forget_derived()
        return model

    def in_time(self, *, backward: bool) -> "Model":
        """The flow in forward or in reversed time, whichever way this model runs. Reversed time also counts up."""
        if backward == self.is_reversed:
            return self
        if self.is_map:
            raise InputError(f"backward: {self.name} is a map, and only a flow can be reversed; write out its inverse")
        if self.resets:
            raise InputError(f"backward: {self.name} has resets, which cannot be undone; write the reversed model out")
        model = self.snapshot()
        model.is_reversed = backward
        model.field = tuple(-with_opposite_time(rate) for rate in self.field)
        model.observable = with_opposite_time(self.observable)
        model.triggers = tuple(trigger.rewritten(with_opposite_time) for trigger in self.triggers)
        model._forget_derived()
        return model

    def without_symbols(self) -> "Model":
        """The model for words of + and − that neither its `events` nor the sides of its observable write."""
        if not (self.triggers or self.has_sides):
            return self
        model = self.snapshot()
        model.triggers = ()
        model.has_sides = False
        model.alphabet = BINARY
        return model

    def without_resets(self) -> "Model":
        """The model that holds between resets."""
        if not self.resets:
            return self
        model = self.snapshot()
        model.resets = ()
        return model

    @property
    def thresholds(self) -> tuple[Crossing, ...]:
        """The distinct crossings at which resets act."""
        return tuple(dict.fromkeys(reset.crossing for reset in self.resets))

    @property
    def heights(self) -> tuple[Expression, ...]:
        """For each threshold, the expression that rises through zero there."""
        return tuple(direction * self.function_of(event) for event, direction in self.thresholds)

    @property
    def reset_symbols(self) -> set[Expression]:
        """The symbols of the variables that resets change."""
        return {self.state_symbols[index] for each in self.resets for index, _ in each.reset}

    def laws_of(self, reset: Trigger) -> list[Expression]:
        """The expressions that decide when a reset acts, and what it adds to each variable."""
        jumps = [value - self.state_symbols[index] for index, value in reset.reset]
        return [self.function_of(reset.event), *compared_expressions(reset.condition), *jumps]

    @property
    def laws(self) -> tuple[Expression, ...]:
        """All the expressions that decide an orbit: the field, and then those of the resets."""
        return (*self.field, *(each for reset in self.resets for each in self.laws_of(reset)))

    def _forget_derived(self) -> None:
        for cached in ("jacobian", "exponents", "stepped_field", "_event_functions"):
            vars(self).pop(cached, None)

    def derivative(self, expression: Expression, symbol: Expression) -> Expression:
        derivative = expression.diff(symbol)
        # SymPy gives the derivative of xⁿ as n xⁿ/x, which has no value at 0.
        return sympy.powsimp(derivative, combine="exp", deep=True) if self.exponents else derivative

    @cached_property
    def jacobian(self) -> tuple[Expression, ...]:
        """The derivatives of the field, row by row."""
        field = map(with_flat_roots, self.field)
        return tuple(self.derivative(component, symbol) for component in field for symbol in self.state_symbols)

    @cached_property
    def stepped_field(self) -> tuple[Expression, ...]:
        """The field in a form that has a series where a quotient is 0/0, and where the base of a root is zero."""
        if self.is_map:
            return tuple(map(with_flat_roots, self.field))
        moving = (TIME, *self.state_symbols)
        return tuple(with_resting_roots(without_removable_poles(rate, moving), moving) for rate in self.field)

    def rate_of(self, expression: Expression) -> Expression:
        """The time derivative of an expression along the flow."""
        rates = [*zip(self.state_symbols, self.field, strict=True), (TIME, 1)]
        return sympy.Add(*(expression.diff(symbol) * rate for symbol, rate in rates))

    def function_of(self, event: Event) -> Expression:
        """The expression that is zero at an event."""
        if event.rate and event not in self._event_functions:
            self._event_functions[event] = self.rate_of(event.expression)
        return self._event_functions.get(event, event.expression)

    @cached_property
    def _event_functions(self) -> dict[Event, Expression]:
        return {}

    def is_forced_in(self, fixed: Mapping[str, float], free: Collection[str]) -> bool:
        """Whether time still enters the equations, once the parameters that are fixed at zero are left out."""
        values = zip((self.parameters | dict(fixed)).items(), self.parameter_symbols, strict=True)
        zeros = {symbol: sympy.S.Zero for (name, value), symbol in values if value == 0 and name not in free}
        return any(rate.xreplace(zeros).has(TIME) for rate in self.field)

    @property
    def can_rest(self) -> bool:
        """Whether the model is an autonomous flow, whose orbits may end on equilibria."""
        return not (self.is_map or self.is_forced)

    def variation(self, tangent: Sequence[Expression], shift: Sequence[Expression] = ()) -> list[Expression]:
        """The tangent equations: the field's derivative along a vector of the state and a shift of the parameters."""
        moves = [*zip(self.state_symbols, tangent, strict=True), *zip(self.parameter_symbols, shift, strict=False)]
        return [
            sympy.Add(*(self.derivative(rate, symbol) * move for symbol, move in moves)) for rate in self.stepped_field
        ]

    def parameter_name(self, name: str) -> str:
        """Return a parameter's name as the model spells it, or raise an InputError if it has no such parameter."""
        name = plain_text(str(name))
        if not (known := known_as(name, self.parameters)):
            raise InputError(f"{self.name} has no parameter {name!r}; {suggestion(name, self.parameters)}")
        return known

    def as_parsed(self) -> dict[str, str]:
        """Each equation and definition as it was understood, with all its operators written out."""
        return as_plain_text(self._fields)

    def to_dict(self) -> dict[str, Any]:
        """The fields, from which `Model(**fields)` builds the same model."""
        return self._edited_fields().model_dump(mode="json", exclude_defaults=True)

    def _edited_fields(self) -> ModelSettings:
        """The model's fields, with any change that was made to `name` or to the values of `parameters`."""
        fields = self._fields
        if (self.name, list(self.parameters.items())) == (fields.name, list(fields.parameters.items())):
            return fields
        unknown = self.parameters.keys() - fields.parameters.keys()
        if unknown:
            name = next(iter(unknown))
            raise InputError(f"{self.name} has no parameter {name!r}; {suggestion(str(name), fields.parameters)}")
        return ModelSettings.checked(
            dict(fields) | {"name": self.name, "parameters": fields.parameters | self.parameters}
        )

    def snapshot(self) -> "Model":
        """A copy of the model, with any edits so far checked. Later edits of the original do not affect it."""
        model = copy.copy(self)
        model._fields = self._edited_fields()
        model.parameters = dict(model._fields.parameters)
        return model

    @cached_property
    def dynamics(self) -> dict[str, Any]:
        """The fields that decide an orbit at given parameter values, independent of spacing and of SymPy's version."""

        def canonical(value: Any) -> Any:
            if isinstance(value, dict):
                return [[key, canonical(item)] for key, item in value.items()]
            if isinstance(value, list) and all(isinstance(each, str) for each in value):
                return value
            if isinstance(value, list):  # These are events, whose conditions cannot be tokenised as expressions.
                return [{key: " ".join(str(item).split()) for key, item in entry.items()} for entry in value]
            return " ".join(tokenise(value))

        fields = {key: value for key, value in self.to_dict().items() if key not in ("name", "parameters", "foci")}
        return {key: canonical(value) for key, value in fields.items()} | {"parameters": list(self.parameters)}

    @property
    def identity(self) -> tuple[object, ...]:
        variant = (
            self.field,
            self._reader.whole_exponents,
            self.is_reversed,
            self.has_sides,
            bool(self.triggers),
            self.resets,
        )
        return self.name, self.dynamics, self.parameters, self.foci, variant

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.field)

    def __repr__(self) -> str:
        return f"<Model {self.name}: variables {', '.join(self.variables)}; parameters {', '.join(self.parameters)}>"

    def _repr_latex_(self) -> str:
        return typeset(self._edited_fields())
