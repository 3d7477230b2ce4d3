"""Expressions as a list of elementary operations, each of which has a recurrence for its Taylor coefficients.

The tape knows nothing of code generation. Operands are positions on the tape.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

import sympy

from kneadflow.base.types import Expression
from kneadflow.models.safe_forms import is_positive
from kneadflow.parser.piecewise import choice, larger, magnitude, side, switch_argument, whole_part


@dataclass(frozen=True)
class Input:
    """A variable or a parameter, whose value is bound from outside the tape."""

    symbol: Expression


@dataclass(frozen=True)
class Literal:
    """An exact rational constant."""

    value: Fraction


@dataclass(frozen=True)
class Term:
    """One term of a `Sum`: an operand, which may be negated and multiplied by a weight that is constant in time."""

    operand: int
    weight: int | None = None
    negated: bool = False


@dataclass(frozen=True)
class Sum:
    """A linear combination of operands."""

    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Product:
    """The product of two operands."""

    left: int
    right: int


@dataclass(frozen=True)
class Quotient:
    """One operand divided by another."""

    numerator: int
    denominator: int


@dataclass(frozen=True)
class Function:
    """A call u = name(*arguments), in which only the first argument varies.

    `Tape.slopes` holds the position of the w for which u' = w · argument'.
    """

    name: str
    arguments: tuple[int, ...]


@dataclass(frozen=True)
class Restated:
    """The series of `operand`, with its value computed afresh as name(argument).

    Computed as 1 − tanh², a saturated slope would round to zero, and so would every term that shows the rise ahead.
    """

    operand: int
    name: str
    argument: int


@dataclass(frozen=True)
class Choice:
    """The operand `chosen` where the value of `gate` is not zero, and elsewhere `otherwise`."""

    gate: int
    chosen: int
    otherwise: int


@dataclass(frozen=True)
class Stair:
    """A call name(argument) of a function that is constant between its jumps."""

    name: str
    argument: int


Operation = Input | Literal | Sum | Product | Quotient | Function | Restated | Choice | Stair


@dataclass(frozen=True)
class Hazard:
    """An argument along which a function has a feature that its Taylor terms need not show."""

    argument: int
    # This is a function's name, or "reciprocal", or "jump", or ROOT_BASE, or "power" for a high whole power.
    function: str
    exponent: int = 0
    expression: Expression = field(default=None, compare=False)
    # In a branch of a conditional, the hazard counts only where the operation at this position is not zero.
    gate: int | None = None
    gate_expression: Expression = field(default=sympy.S.One, compare=False)


ROOT_BASE = "base of a root"
_SATURATING = ("tanh", "logistic")
# Powers up to this one show in full in a step's polynomial, at any order in use.
_HIGH_POWER = 8


class Tape:
    """The operations that compute some expressions in `variables`. Any other symbol is constant in time."""

    def __init__(self, expressions: Sequence[Expression], variables: Sequence[Expression] = ()) -> None:
        self.operations: list[Operation] = []
        self.varying: set[int] = set()
        # A slope may stand later than its function: the recurrence reads only its lower orders.
        self.slopes: dict[int, int] = {}
        # A dict keeps the hazards in order, so that the code is the same each time.
        self.hazards: dict[Hazard, None] = {}
        self._variables = set(variables)
        self._positions: dict[Operation, int] = {}
        # An expression is translated anew in each branch that has it, so that its hazards get that branch's gate.
        self._known: dict[tuple[Expression, Expression], int] = {}
        self._gate = sympy.S.One
        self.variables = [self.position(variable) for variable in variables]
        self.outputs = [self.position(expression) for expression in expressions]

    @property
    def root_bases(self) -> list[Hazard]:
        return [each for each in self.hazards if each.function == ROOT_BASE]

    def is_linear_in(self, position: int, clock: Expression) -> bool:
        """Whether an operation's series ends after its first order, as that of omega*t + phi does."""
        match self.operations[position]:
            case Input(symbol):
                return bool(symbol == clock)
            case Sum(terms):
                return all(each.operand not in self.varying or self.is_linear_in(each.operand, clock) for each in terms)
        return False

    def operands(self, position: int) -> list[int]:
        """The varying operations from which an operation is computed. A square has its base twice."""
        match self.operations[position]:
            case Sum(terms):
                found = [term.operand for term in terms]
            case Product(one, other) | Quotient(one, other) | Restated(one, _, other):
                found = [one, other]
            case Function(_, arguments):
                found = list(arguments)
            case Choice(gate, chosen, otherwise):
                found = [gate, chosen, otherwise]
            case Stair(_, argument):
                found = [argument]
            case _:
                found = []
        return [each for each in found if each in self.varying]

    def of_vectors(self, companions: Sequence[int]) -> set[int]:
        """The tangent vectors among some variables, and all operations that they enter.

        A variable whose rate depends on none of the `companions` is no vector, but an integral along the orbit.
        """
        entered = self._dependents(companions)
        rates = dict(zip(self.variables, self.outputs, strict=False))
        return self._dependents([each for each in companions if rates[each] in entered])

    def _dependents(self, variables: Sequence[int]) -> set[int]:
        found = set(variables)
        for position in sorted(self.varying):
            if found.intersection(self.operands(position)):
                found.add(position)
        return found

    def position(self, expression: Expression) -> int:
        """The position of an expression's operation, which is added to the tape if it is new."""
        key = (expression, self._gate)
        if key not in self._known:
            self._known[key] = self._translate(sympy.S(expression))
        return self._known[key]

    def _position_under(self, gate: Expression, expression: Expression) -> int:
        """The position of an expression that counts only where `gate` is not zero."""
        outer = self._gate
        self._gate = gate
        position = self.position(expression)
        self._gate = outer
        return position

    def _record(self, operation: Operation, varies: bool) -> int:
        if operation not in self._positions:
            self._positions[operation] = len(self.operations)
            self.operations.append(operation)
            if varies:
                self.varying.add(self._positions[operation])
        return self._positions[operation]

    def _note_hazard(self, argument: Expression, function: str, exponent: int = 0) -> None:
        # The gate 0 marks the translation of a gate itself, whose hazards are noted already.
        if self._varies(argument) and self._gate != 0:
            gate = None if self._gate == 1 else self._position_under(sympy.S.Zero, self._gate)
            self.hazards[Hazard(self.position(argument), function, exponent, argument, gate, self._gate)] = None

    def _varies(self, expression: Expression) -> bool:
        return not self._variables.isdisjoint(expression.free_symbols)

    def _translate(self, expression: Expression) -> int:
        varies = self._varies(expression)
        if expression.is_Symbol:
            return self._record(Input(expression), varies)
        if expression.is_number:
            exact = expression if expression.is_Rational else sympy.Rational(expression.evalf(50))
            return self._record(Literal(Fraction(exact.p, exact.q)), False)
        if expression.is_Add or self._term_parts(expression)[0] is not sympy.S.One:
            return self._record(Sum(tuple(map(self._term, sympy.Add.make_args(expression)))), varies)
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            return self._fraction(expression)
        if expression.is_Pow:
            return self._power(expression)
        if expression.func is larger:
            return self._choice(*larger.as_choice(*expression.args).args)
        if expression.func is choice:
            return self._choice(*expression.args)
        if expression.func in (side, whole_part, is_positive):
            return self._stair(expression)
        return self._function(expression)

    def _term_parts(self, term: Expression) -> tuple[Expression, Expression]:
        """Split a term into its constant weight and the rest."""
        if not term.is_Mul:
            return sympy.S.One, term
        if self._varies(term):
            return term.as_independent(*self._variables, as_Add=False)  # type: ignore[no-any-return]
        return term.as_coeff_Mul()  # type: ignore[no-any-return]

    def _term(self, term: Expression) -> Term:
        weight, rest = self._term_parts(term)
        negated = bool(weight.as_coeff_Mul()[0] < 0)
        if negated:
            weight = -weight
        return Term(self.position(rest), None if weight == 1 else self.position(weight), negated)

    def _product(self, left: int, right: int) -> int:
        return self._record(Product(*sorted((left, right))), not self.varying.isdisjoint((left, right)))

    def _quotient(self, numerator: int, denominator: int) -> int:
        return self._record(Quotient(numerator, denominator), not self.varying.isdisjoint((numerator, denominator)))

    def _fraction(self, expression: Expression) -> int:
        above: list[int] = []
        below: list[int] = []
        for factor in sympy.Mul.make_args(expression):
            if factor.is_Pow and factor.exp.is_Integer:
                power = self._whole_power(self.position(factor.base), abs(int(factor.exp)))
                if factor.exp > 0:
                    above.append(power)
                else:
                    below.append(power)
                if factor.exp < 0:
                    self._note_hazard(factor.base, "reciprocal")
                if abs(factor.exp) > _HIGH_POWER:
                    self._note_hazard(factor.base, "power", abs(int(factor.exp)))
            else:
                above.append(self.position(factor))
        numerator = reduce(self._product, above) if above else self.position(1)
        return self._quotient(numerator, reduce(self._product, below)) if below else numerator

    def _whole_power(self, base: int, exponent: int) -> int:
        """Record a whole power by repeated squaring.

        The recurrence of a general power would divide by the base, which may pass through zero.
        """
        if exponent == 1:
            return base
        root = self._whole_power(base, exponent // 2)
        square = self._product(root, root)
        return self._product(square, base) if exponent % 2 else square

    def _power(self, expression: Expression) -> int:
        base, exponent = expression.args
        if self._varies(exponent):
            return self._function(sympy.exp(exponent * sympy.log(base), evaluate=False))
        self._note_hazard(base, "pow")
        # A square root is cheaper than a general power.
        if exponent.is_Rational and exponent.q == 2 and exponent.p != 1:
            power = self._whole_power(self.position(sympy.Pow(base, sympy.S.Half, evaluate=False)), abs(exponent.p))
            return power if exponent > 0 else self._quotient(self.position(1), power)
        operands = (self.position(base), self.position(exponent))
        function = Function("sqrt", operands[:1]) if exponent == sympy.S.Half else Function("pow", operands)
        position = self._record(function, self._varies(base))
        if self._varies(base):
            scaled = self._record(Sum((Term(position, operands[1]),)), True)
            self.slopes[position] = self._quotient(scaled, operands[0])
        return position

    def _choice(self, gate: Expression, chosen: Expression, otherwise: Expression) -> int:
        operands = (
            self.position(gate),
            self._position_under(choice(gate, self._gate, 0), chosen),
            self._position_under(choice(gate, 0, self._gate), otherwise),
        )
        return self._record(Choice(*operands), not self.varying.isdisjoint(operands))

    def _stair(self, expression: Expression) -> int:
        argument = self.position(expression.args[0])
        if expression.func is whole_part and expression.args[1] != 1:
            argument = self._quotient(argument, self.position(expression.args[1]))
        position = self._record(Stair(expression.func.__name__, argument), self._varies(expression))
        self._known[expression, self._gate] = position
        # A step has its switches set beforehand, but any other series must stop short of a jump.
        if expression.func is whole_part:
            above_jump = switch_argument(expression) - expression
            self._note_hazard(above_jump, "jump")
            self._note_hazard(1 - above_jump, "jump")
        else:
            self._note_hazard(expression.args[0], ROOT_BASE if expression.func is is_positive else "jump")
        return position

    def _function(self, expression: Expression) -> int:
        if expression.func is magnitude:
            (argument,) = expression.args
            term = Term(self.position(argument), weight=self.position(side(argument)))
            return self._record(Sum((term,)), self._varies(argument))
        function = Function(expression.func.__name__, (self.position(expression.args[0]),))
        position = self._record(function, self._varies(expression))
        # The slope may contain the function itself, so its position must be known first.
        self._known[expression, self._gate] = position
        if self._varies(expression):
            self._note_hazard(expression.args[0], function.name)
            slope = self.position(expression.fdiff())
            if function.name in _SATURATING:
                slope = self._record(Restated(slope, f"slope of {function.name}", function.arguments[0]), True)
            self.slopes[position] = slope
        return position
