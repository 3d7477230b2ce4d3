"""A system of ordinary differential equations with a saddle and an observable."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import sympy
from pydantic import BeforeValidator

from kneadflow.base.documents import read_document
from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.expressions import FUNCTIONS, Expression, parse_expression
from kneadflow.base.settings import Name, Number, Settings
from kneadflow.base.tokens import is_name, normalise_name, tokenise

MAX_DIMENSION = 32
MAX_PARAMETERS = 128
_BUILT_IN = Path(__file__).parent
# Results and stores use these for their own variables and dimensions, beside the parameters' coordinates.
_RESERVED = {"symbol", "symbols", "status", "point", "words", "count", "byte", "receipts", "trusted", "exponent"}
_RESERVED |= {"exponents", "uncertainty", "attractor"}


def _as_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("must be a number or an expression, such as `x - x*z`")
    return str(value)


Formula = Annotated[str, BeforeValidator(_as_text)]


class _Fields(Settings):
    name: str = "model"
    equations: dict[Name, Formula]
    parameters: dict[Name, Number] = {}  # noqa: RUF012
    definitions: dict[Name, Formula] = {}  # noqa: RUF012
    saddle: dict[Name, Formula]
    observable: Formula
    foci: tuple[dict[Name, Formula], dict[Name, Formula]] | None = None
    launch: Literal["single", "leading"] = "single"


class Model:
    """A model, built from the fields of a model file as keyword arguments.

    Its SymPy expressions use positional symbols (u0, u1, … and p0, p1, …). The user's names therefore never reach
    generated code, and renaming a variable cannot reorder a sum and so change a rounding.
    """

    def __init__(self, **fields: Any) -> None:
        self._fields = source = _Fields.checked(fields)
        _check_names(source)
        self.name = source.name
        self.launch = source.launch
        self.variables = tuple(source.equations)
        self.parameters = dict(source.parameters)
        self.state_symbols = tuple(sympy.Symbol(f"u{index}") for index in range(len(self.variables)))
        self.parameter_symbols = tuple(sympy.Symbol(f"p{index}") for index in range(len(self.parameters)))

        self._names = dict(zip(self.variables, self.state_symbols, strict=True))
        self._names |= dict(zip(self.parameters, self.parameter_symbols, strict=True))
        for name, text in source.definitions.items():
            self._names[name] = self.parse(text, f"definitions.{name}")
        self.field = tuple(self.parse(text, f"equations.{name}") for name, text in source.equations.items())
        self.saddle_guess = self._parse_point(source.saddle, "saddle")
        self.foci = tuple(self._parse_point(focus, f"foci.{index}") for index, focus in enumerate(source.foci or ()))
        self.observable = self.parse(source.observable, "observable")
        if not self.observable.has(*self.state_symbols):
            raise InputError(f"observable: must depend on a variable, such as {self.variables[0]}")

    def parse(self, text: str, key: str) -> Expression:
        """An expression in this model's names; `key` is the place that an error names."""
        try:
            return parse_expression(text, self._names)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def _parse_point(self, texts: Mapping[str, str], key: str) -> tuple[Expression, ...]:
        for name in texts:
            if name not in self.variables:
                raise InputError(f"{key}: {name!r} is not a variable; {suggestion(name, self.variables)}")
        point = []
        for name in self.variables:
            if name not in texts:
                raise InputError(f"{key}: {name} is missing; give a number or an expression for it")
            point.append(self.parse(texts[name], f"{key}.{name}"))
            if point[-1].has(*self.state_symbols):
                raise InputError(f"{key}.{name}: depends on a variable; use numbers and parameters only")
        return tuple(point)

    @cached_property
    def jacobian(self) -> tuple[Expression, ...]:
        """The derivatives of the field, row by row."""
        return tuple(component.diff(symbol) for component in self.field for symbol in self.state_symbols)

    def rate_of(self, expression: Expression) -> Expression:
        """The time derivative of an expression along the flow."""
        return sympy.Add(*(expression.diff(u) * rate for u, rate in zip(self.state_symbols, self.field, strict=True)))

    def variation(self, tangent: Sequence[Expression], shift: Sequence[Expression] = ()) -> list[Expression]:
        """The tangent equations: the field's derivative along a vector of the state and a shift of the parameters."""
        moves = [*zip(self.state_symbols, tangent, strict=True), *zip(self.parameter_symbols, shift, strict=False)]
        return [sympy.Add(*(rate.diff(symbol) * move for symbol, move in moves)) for rate in self.field]

    def parameter_name(self, name: str) -> str:
        """`name` as the model spells it, or an InputError."""
        name = normalise_name(str(name))
        if name not in self.parameters:
            raise InputError(f"{self.name} has no parameter {name!r}; {suggestion(name, self.parameters)}")
        return name

    def to_dict(self) -> dict[str, Any]:
        """The fields, from which `Model(**fields)` builds the same model."""
        return self._fields.model_dump(mode="json", exclude_defaults=True)

    @cached_property
    def dynamics(self) -> dict[str, Any]:
        """All that decides an orbit at given parameter values, free of spacing and of SymPy's version."""

        def canonical(value: Any) -> Any:
            if isinstance(value, dict):
                return [[key, canonical(item)] for key, item in value.items()]
            return " ".join(tokenise(value))

        fields = {key: value for key, value in self.to_dict().items() if key not in ("name", "parameters", "foci")}
        return {key: canonical(value) for key, value in fields.items()} | {"parameters": list(self.parameters)}

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.name, self.dynamics, self.parameters, self.foci

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.field)

    def __repr__(self) -> str:
        return f"<Model {self.name}: variables {', '.join(self.variables)}; parameters {', '.join(self.parameters)}>"


def _check_names(fields: _Fields) -> None:
    if not 1 <= len(fields.equations) <= MAX_DIMENSION:
        raise InputError(f"equations: there are {len(fields.equations)}; give 1 to {MAX_DIMENSION}")
    if len(fields.parameters) > MAX_PARAMETERS:
        raise InputError(f"parameters: over the limit of {MAX_PARAMETERS}; write fixed ones as numbers")
    sections: dict[str, str] = {}
    for section in ("equations", "parameters", "definitions"):
        for name in getattr(fields, section):
            if not is_name(name):
                raise InputError(f"{section}: {name!r} is not a name; use letters, digits and _, as in `x: y`")
            if name in sections:
                raise InputError(f"{section}: {name!r} is already named under {sections[name]}; rename one")
            if name in FUNCTIONS or (section == "parameters" and name in _RESERVED):
                raise InputError(f"{section}: the name {name!r} is reserved; choose another")
            sections[name] = section


def load_model(source: str | Path, *, folder: Path = Path()) -> Model:
    """A built-in model by name, or the model in a YAML file, whose relative path starts from `folder`."""
    built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.yaml"))}
    path = built_in.get(source) if isinstance(source, str) else None
    if path is None:
        path = folder / Path(source).expanduser()
        if not path.suffix and not path.exists():
            known = [
                *built_in,
                *(f"{source}{file.suffix}" for file in path.parent.glob("*.y*ml") if file.stem == path.name),
            ]
            raise InputError(f"{str(source)!r} is no file and no built-in model; {suggestion(str(source), known)}")
    fields = read_document(path)
    try:
        return Model(**{"name": path.stem, **fields})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


ModelLike = Model | str | Path


def as_model(model: ModelLike) -> Model:
    if not isinstance(model, ModelLike):
        raise InputError("a model must be a Model, the name of a built-in one, or the path of a model file")
    return model if isinstance(model, Model) else load_model(model)
