"""Emits a tape's recurrences (Jorba and Zou 2005)."""

import copy
from collections.abc import Callable, Mapping, Sequence, Set
from typing import cast

from kneadflow.base.types import Expression
from kneadflow.models.symbols import TIME
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.code import Code, Index, RuntimeIndex, SingleCode, Table
from kneadflow.simd.vector import Real
from kneadflow.taylor.convolutions import Convolution, inner_sums
from kneadflow.taylor.functions import function_value
from kneadflow.taylor.polynomials import StoredPolynomial
from kneadflow.taylor.tape import Choice, Function, Input, Literal, Product, Quotient, Restated, Stair, Sum, Tape, Term

Series = dict[Index, Real] | Table
Bindings = Mapping[Expression, Real]


class _Continued(dict[Index, Real]):
    """A series whose further coefficients are those of another."""

    def __init__(self, known: Mapping[Index, Real], further: Series) -> None:
        super().__init__(known)
        self._further = further

    def __missing__(self, k: Index) -> Real:
        return self._further[k]


class Expansion:
    """The Taylor coefficients of every operation on a tape, up to `order`. Creating it emits order 0."""

    def __init__(self, code: Code, tape: Tape, bindings: Bindings, order: int = 0, *, unrolled: bool = True) -> None:
        self.code = code
        self.tape = tape
        self.order = order
        self._unrolled = unrolled
        self._is_iterate = order == 0 and bool(tape.variables)
        self._series: list[Series] = []
        self._reciprocals: dict[int, Real] = {}
        # For each function, this has its argument's coefficients, each times its order.
        self._weighted = {each: self._new_series(each) for each in tape.slopes}
        for position in range(len(tape.operations)):
            self._series.append(self._new_series(position))
            self._series[position][0] = self._value(position, bindings)

    def coefficient(self, position: int, k: Index) -> Real:
        if position in self.tape.varying or k == 0:
            return self._series[position][k]
        return self.code.number(0)

    def polynomial(self, position: int, degree: int) -> Sequence[Real]:
        if isinstance(series := self._series[position], Table):
            return StoredPolynomial(series, range(degree + 1))
        return [self.coefficient(position, k) for k in range(degree + 1)]

    def at_each_order(self, value: Callable[[Index], Real], degree: int) -> list[Real]:
        """Evaluate `value` at the orders from 1 to `degree`, in a run-time loop unless the series are unrolled."""
        if self._unrolled:
            return [value(k) for k in range(1, degree + 1)]
        values = self.code.table(degree)
        with self.code.loop(0, degree) as k:
            values[k] = value(k + 1)
        return list(values)

    def outputs(self, k: Index) -> list[Real]:
        return [self.coefficient(position, k) for position in self.tape.outputs]

    def set_variables(self, k: Index, values: Sequence[Real]) -> None:
        for position, value in zip(self.tape.variables, values, strict=True):
            self._series[position][k] = value

    def propagate(self, k: Index, positions: Set[int] | None = None) -> None:
        """Emit order k ≥ 1 of all operations or of some, given that of the variables and all lower orders."""
        positions = self.tape.varying if positions is None else positions
        convolutions = self._convolutions(positions)
        self._emit_order(k, positions, lambda position: convolutions[position].at_order(self.code, k))

    def integrate(self, k: Index, positions: Set[int], unit: Real | None = None) -> None:
        """Emit order k + 1 of the variables among `positions`, in a time that is counted in any given `unit`."""
        inverse = self.code.inverse(k + 1, self.order)
        factor = inverse if unit is None else unit * inverse
        for position, rate in zip(self.tape.variables, self.tape.outputs, strict=False):
            if position in positions:
                self._series[position][k + 1] = self.coefficient(rate, k) * factor

    def integrate_pair(self, half: RuntimeIndex, positions: Set[int], unit: Real | None) -> None:
        """Do as `propagate` and `integrate` do, at the order 2 `half` ≥ 2 and then at the next."""
        convolutions = self._convolutions(positions)
        inner = dict(zip(convolutions, inner_sums(self.code, list(convolutions.values()), half), strict=True))
        even = half * 2
        self._emit_order(even, positions, lambda position: convolutions[position].at_even_order(inner[position], half))
        self.integrate(even, positions, unit)
        odd = even + 1
        self._emit_order(odd, positions, lambda position: convolutions[position].at_odd_order(inner[position], half))
        self.integrate(odd, positions, unit)

    def _emit_order(self, k: Index, positions: Set[int], convolved: Callable[[int], Real]) -> None:
        raise_if_cancelled()
        for position in sorted(positions - set(self.tape.variables)):
            self._series[position][k] = self._recurrence(position, k, convolved)

    def in_float32(self, *, unrolled: bool) -> "Expansion":
        """A copy of a polynomial's unrolled coefficients, rounded to float32, from which more can be emitted."""
        rounded = copy.copy(self)
        rounded.code = SingleCode(self.code.builder, self.code.width)
        rounded._unrolled = unrolled
        rounded._series = []
        for position, known in enumerate(self._unrolled_series()):
            series = rounded._new_series(position)
            for k, term in known.items():
                series[k] = term.single()
            rounded._series.append(series)
        return rounded

    def extend_by(self, other: "Expansion") -> None:
        """Take from another expansion of the same tape the coefficients that this unrolled one lacks."""
        self._series = list(map(_Continued, self._unrolled_series(), other._series))

    def _new_series(self, position: int) -> Series:
        return {} if self._unrolled or position not in self.tape.varying else self.code.table(self.order + 1)

    def _unrolled_series(self) -> list[dict[Index, Real]]:
        return cast(list[dict[Index, Real]], self._series)

    def _value(self, position: int, bindings: Bindings) -> Real:
        match self.tape.operations[position]:
            case Input(symbol):
                return bindings[symbol]
            case Literal(value):
                return self.code.number(value)
            case Sum() as operation:
                return self._sum(operation, 0)
            case Product(left, right):
                return self._series[left][0] * self._series[right][0]
            case Quotient(numerator, denominator):
                self._reciprocals[denominator] = self._series[denominator][0].reciprocal()
                return self._series[numerator][0] / self._series[denominator][0]
            case Function(name, arguments):
                return function_value(name, *(self._series[argument][0] for argument in arguments))
            case Restated(_, name, argument) | Stair(name, argument):
                return function_value(name, self._series[argument][0])
            case Choice() as operation:
                return self._choose(operation, 0)

    def _convolutions(self, positions: Set[int]) -> dict[int, Convolution]:
        return {each: convolution for each in sorted(positions) if (convolution := self._convolution(each))}

    def _convolution(self, position: int) -> Convolution | None:
        """The convolution in an operation's recurrence, if that has one."""
        term = self.coefficient
        match self.tape.operations[position]:
            case Product(left, right):
                return Convolution(lambda j, rest: (term(left, j), term(right, rest)), is_square=left == right)
            case Quotient(_, denominator):
                return Convolution(lambda j, rest: (term(position, j), term(denominator, rest)), has_last=False)
            case Function(_, arguments) if not self.tape.is_linear_in(arguments[0], TIME):
                weighted = self._weighted[position]
                slope = self.tape.slopes[position]
                return Convolution(lambda j, rest: (weighted[j], term(slope, rest)), has_first=False)
        return None

    def _recurrence(self, position: int, k: Index, convolved: Callable[[int], Real]) -> Real:
        match self.tape.operations[position]:
            case Sum() as operation:
                return self._sum(operation, k)
            case Product():
                return convolved(position)
            case Quotient(numerator, denominator):
                return (self.coefficient(numerator, k) - convolved(position)) * self._reciprocals[denominator]
            case Restated(operand):
                return self._series[operand][k]
            case Choice() as operation:
                return self._choose(operation, k)
            case Stair():
                return self.code.number(0)
            case Function(_, arguments) if self.tape.is_linear_in(arguments[0], TIME):
                slope = self.coefficient(self.tape.slopes[position], k - 1)
                return self.coefficient(arguments[0], 1) * slope * self.code.inverse(k, self.order)
            case Function(_, arguments):
                self._weighted[position][k] = self.coefficient(arguments[0], k) * self.code.real(k)
                return convolved(position) * self.code.inverse(k, self.order)
        raise AssertionError("inputs and literals have no recurrence")

    def _choose(self, operation: Choice, k: Index) -> Real:
        is_closed = self._series[operation.gate][0].equals(0)
        return is_closed.where(self.coefficient(operation.otherwise, k), self.coefficient(operation.chosen, k))

    def _sum(self, operation: Sum, k: Index) -> Real:
        terms = [term for term in operation.terms if k == 0 or term.operand in self.tape.varying]
        # Unweighted terms come first, since a weighted one costs an extra instruction only at the start. Negations then
        # fold into their neighbours, as long as a sum that starts with one is built with all signs reversed.
        terms.sort(key=lambda term: (term.weight is not None, term.negated, term.operand))
        if self._is_iterate:
            # The next iterate of a map waits for this one, so the terms that are ready last are added last.
            terms.sort(key=lambda term: (term.operand in self.tape.varying, term.operand))
        first, *others = terms
        signs_reversed = first.negated and first.weight is None
        total = self._series[first.operand][k]
        if first.weight is not None:
            total = total * self._weight(first)
        for term in others:
            value = self._series[term.operand][k]
            if term.weight is None:
                total = total + value if term.negated == signs_reversed else total - value
            else:
                total = self._weight(term).fma(value, -total if signs_reversed else total)
                signs_reversed = False
        return -total if signs_reversed else total

    def _weight(self, term: Term) -> Real:
        assert term.weight is not None
        return -self._series[term.weight][0] if term.negated else self._series[term.weight][0]


def evaluate(code: Code, expressions: Sequence[Expression], bindings: Bindings) -> list[Real]:
    return Expansion(code, Tape(expressions), bindings).outputs(0)
