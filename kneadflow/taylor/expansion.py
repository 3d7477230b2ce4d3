"""Emits a tape's recurrences (Jorba and Zou 2005)."""

import copy
from collections.abc import Callable, Mapping, Sequence, Set
from typing import cast

from kneadflow.base.types import Expression
from kneadflow.models.model import TIME
from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.code import Code, Index, SingleCode, Table, sum_of_products
from kneadflow.simd.vector import Real
from kneadflow.taylor.functions import function_value
from kneadflow.taylor.tape import Choice, Function, Input, Literal, Product, Quotient, Restated, Stair, Sum, Tape, Term

Series = dict[Index, Real] | Table
Bindings = Mapping[Expression, Real]

# Straight-line code is fastest, but beyond this many multiplications it takes too long to compile.
_UNROLL_LIMIT = 4000


class Expansion:
    """The Taylor coefficients of every operation on a tape, up to `order`. Creating it emits order 0."""

    def __init__(self, code: Code, tape: Tape, bindings: Bindings, order: int = 0, *, unrolled: bool = True) -> None:
        self.code = code
        self.tape = tape
        self._unrolled = unrolled
        self._is_iterate = order == 0 and bool(tape.variables)
        self._series: list[Series] = []
        self._reciprocals: dict[int, Real] = {}
        for position in range(len(tape.operations)):
            self._series.append({} if unrolled or position not in tape.varying else code.table(order + 1))
            self._series[position][0] = self._value(position, bindings)

    def coefficient(self, position: int, k: Index) -> Real:
        if position in self.tape.varying or k == 0:
            return self._series[position][k]
        return self.code.number(0)

    def polynomial(self, position: int, degree: int) -> list[Real]:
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
        raise_if_cancelled()
        for position in sorted((self.tape.varying if positions is None else positions) - set(self.tape.variables)):
            self._series[position][k] = self._recurrence(position, k)

    def integrate(self, k: int, unit: Real, positions: Set[int]) -> None:
        """Emit order k + 1 of the variables among `positions`, in a time that is counted in this `unit`."""
        factor = unit * (1 / (k + 1))
        for position, rate in zip(self.tape.variables, self.tape.outputs, strict=False):
            if position in positions:
                self._series[position][k + 1] = self.coefficient(rate, k) * factor

    def in_float32(self) -> "Expansion":
        """A copy of the unrolled coefficients so far, rounded to float32, from which further orders can be emitted."""
        rounded = copy.copy(self)
        rounded.code = SingleCode(self.code.builder, self.code.width)
        rounded._series = [{k: term.single() for k, term in each.items()} for each in self._unrolled_series()]
        return rounded

    def extend_by(self, other: "Expansion") -> None:
        """Take from another unrolled expansion of the same tape the coefficients that this one lacks."""
        pairs = zip(self._unrolled_series(), other._unrolled_series(), strict=True)
        self._series = [theirs | own for own, theirs in pairs]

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

    def _recurrence(self, position: int, k: Index) -> Real:
        series = self._series
        own = series[position]
        match self.tape.operations[position]:
            case Sum() as operation:
                return self._sum(operation, k)
            case Product(left, right) if left == right and isinstance(k, int):
                base = series[left]
                half = self._convolve(k, 0, (k + 1) // 2, lambda j: (base[j], base[k - j]))
                return half + half if k % 2 else base[k // 2].fma(base[k // 2], half + half)
            case Product(left, right):
                return self._convolve(
                    k, 0, k + 1, lambda j: (self.coefficient(left, j), self.coefficient(right, k - j))
                )
            case Quotient(numerator, denominator):
                known = self._convolve(k, 0, k, lambda j: (own[j], self.coefficient(denominator, k - j)))
                return (self.coefficient(numerator, k) - known) * self._reciprocals[denominator]
            case Restated(operand):
                return series[operand][k]
            case Choice() as operation:
                return self._choose(operation, k)
            case Stair():
                return self.code.number(0)
            case Function(_, arguments):
                argument = series[arguments[0]]
                slope = self.tape.slopes[position]
                stop = 2 if self.tape.is_linear_in(arguments[0], TIME) else k + 1
                total = self._convolve(
                    k, 1, stop, lambda j: (argument[j] * self.code.real(j), self.coefficient(slope, k - j))
                )
                return total * self.code.inverse(k)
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

    def _convolve(self, k: Index, start: int, stop: Index, factors: Callable[[Index], tuple[Real, Real]]) -> Real:
        if not (isinstance(k, int) and isinstance(stop, int)):
            return self.code.dot(start, stop, factors)
        # The terms with the newest coefficients come last, so the processor can start on the rest early.
        return sum_of_products(factors(j) for j in sorted(range(start, stop), key=lambda j: max(j, k - j)))


def evaluate(code: Code, expressions: Sequence[Expression], bindings: Bindings) -> list[Real]:
    return Expansion(code, Tape(expressions), bindings).outputs(0)


def can_unroll(tape: Tape, order: int) -> bool:
    convolutions = sum(isinstance(tape.operations[each], Product | Quotient | Function) for each in tape.varying)
    return convolutions * order**2 // 2 + 3 * len(tape.variables) * order <= _UNROLL_LIMIT


def expand_flow(code: Code, tape: Tape, bindings: Bindings, order: int) -> Expansion:
    """Emit the Taylor series of the solution, for a tape whose first outputs are the rates of its variables.

    The variables get degree `order`, and all else one less.
    """
    unrolled = can_unroll(tape, order) and code.parts == 1
    expansion = Expansion(code, tape, bindings, order, unrolled=unrolled)

    def integrate(k: Index) -> None:
        inverse = code.inverse(k + 1)
        expansion.set_variables(k + 1, [rate * inverse for rate in expansion.outputs(k)[: len(tape.variables)]])

    integrate(0)
    if unrolled:
        for k in range(1, order):
            expansion.propagate(k)
            integrate(k)
    else:
        with code.loop(1, order) as counter:
            expansion.propagate(counter)
            integrate(counter)
    return expansion
