"""Loops, memory and constants for the routine that is being emitted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import Any

from llvmlite import ir

from kneadflow.process.threads import raise_if_cancelled
from kneadflow.simd.vector import DOUBLE, FLOAT, INT64, Bits, CodeStyle, LaneBuilder, Mask, Real, splat


@dataclass(frozen=True, eq=False)
class RuntimeIndex:
    """An integer that is known only at run time, and is the same in all lanes."""

    builder: Any
    value: Any

    def __add__(self, other: Index) -> RuntimeIndex:
        return RuntimeIndex(self.builder, self.builder.add(self.value, as_integer(other)))

    def __sub__(self, other: Index) -> RuntimeIndex:
        return RuntimeIndex(self.builder, self.builder.sub(self.value, as_integer(other)))

    def __rsub__(self, other: int) -> RuntimeIndex:
        return RuntimeIndex(self.builder, self.builder.sub(as_integer(other), self.value))

    def __mul__(self, other: Index) -> RuntimeIndex:
        return RuntimeIndex(self.builder, self.builder.mul(self.value, as_integer(other)))

    def __floordiv__(self, other: Index) -> RuntimeIndex:
        """The quotient of two indices, neither of which may be negative."""
        return RuntimeIndex(self.builder, self.builder.udiv(self.value, as_integer(other)))

    def __mod__(self, other: Index) -> RuntimeIndex:
        return RuntimeIndex(self.builder, self.builder.urem(self.value, as_integer(other)))

    def compare(self, relation: str, other: Index) -> Any:
        """The condition that a `relation` such as "<" holds between this index and another."""
        return self.builder.icmp_signed(relation, self.value, as_integer(other))

    __radd__ = __add__
    __rmul__ = __mul__


Index = int | RuntimeIndex


def as_integer(index: Index) -> Any:
    return index.value if isinstance(index, RuntimeIndex) else INT64(index)


@dataclass(frozen=True)
class Table:
    """An array of vectors in memory, which loops can index and carry values in."""

    code: Code
    pointer: Any
    size: int

    def _address(self, index: Index) -> Any:
        return self.code.builder.gep(self.pointer, [as_integer(index)], inbounds=True)

    def __getitem__(self, index: Index) -> Real:
        return Real(self.code.builder, self.code.builder.load(self._address(index), align=8))

    def __setitem__(self, index: Index, value: Real) -> None:
        self.code.builder.store(value.value, self._address(index), align=8)

    def __iter__(self) -> Iterator[Real]:
        return (self[index] for index in range(self.size))

    def scatter(self, indices: Real, value: Real) -> None:
        """Set one entry in each lane, at that lane's own index. An index out of range counts as the nearest end."""
        builder = self.code.builder
        places = indices.maximum(0).minimum(self.size - 1).whole().value
        for lane in map(INT64, range(self.code.width)):
            row = builder.gep(self.pointer, [builder.extract_element(places, lane)], inbounds=True)
            entry = builder.gep(builder.bitcast(row, DOUBLE.as_pointer()), [lane], inbounds=True)
            builder.store(builder.extract_element(value.value, lane), entry)

    def part(self, start: Index, size: int) -> Table:
        """A view of `size` entries from `start` on."""
        return replace(self, pointer=self._address(start), size=size)

    def assign(self, values: Iterable[Real], where: Mask | None = None) -> None:
        """Set the entries from the first on, in all lanes or only `where` a mask holds."""
        for index, value in enumerate(list(values)):
            self[index] = value if where is None else where.where(value, self[index])

    def fill(self, value: Real | float, where: Mask | None = None) -> None:
        self.assign([value if isinstance(value, Real) else self.code.real(value)] * self.size, where)

    @property
    def value(self) -> Real:
        """The entry of a table that has just one."""
        return self[0]

    def set(self, value: Real, where: Mask | None = None) -> None:
        self.assign([value], where)


class Code:
    """The routine under construction, for `width` lanes."""

    parts = 1  # float64 values per number
    epsilon = 2.0**-52

    def __init__(self, builder: Any, width: int) -> None:
        self.builder = builder
        self.width = width
        self.vector_type = ir.VectorType(DOUBLE, width)
        # The driver sets this to a pointer to the number of steps that are left before it returns to Python.
        self.step_budget: Any = None

    def real(self, value: float | RuntimeIndex) -> Real:
        """A float64 that is the same in all lanes."""
        if not isinstance(value, RuntimeIndex):
            return Real(self.builder, splat(DOUBLE, self.width, float(value)))
        return self._in_all_lanes(self.builder.sitofp(value.value, DOUBLE))

    def bits(self, index: Index) -> Bits:
        """An integer that is the same in all lanes."""
        return Bits(self.builder, self._in_all_lanes(as_integer(index)).value)

    def index(self, value: Any) -> RuntimeIndex:
        """An LLVM integer as an index. In code of one lane, `value` may also be a `Real` that is a whole number."""
        if isinstance(value, Real):
            assert self.width == 1 and not self.builder.style.in_warp, "the lanes could disagree"
            value = self.builder.extract_element(value.whole().value, INT64(0))
        return RuntimeIndex(self.builder, value)

    def _in_all_lanes(self, scalar: Any) -> Real:
        first = self.builder.insert_element(splat(scalar.type, self.width, 0), scalar, INT64(0))
        return Real(self.builder, self.builder.shuffle_vector(first, first, splat(ir.IntType(32), self.width, 0)))

    def number(self, value: Fraction | int) -> Real:
        """An exact number, rounded to the working precision."""
        return self.real(float(value))

    def inverse(self, index: Index, greatest: int) -> Real:
        """The reciprocal of an index from 1 to `greatest`, in the working precision."""
        if isinstance(index, int):
            return self.number(Fraction(1, index))
        return self._runtime_inverse(index, greatest)

    def _runtime_inverse(self, index: RuntimeIndex, greatest: int) -> Real:
        """Look a reciprocal up among constants, since a short loop would wait for a division."""
        module = self.builder.module
        element = self.vector_type.element
        name = f"inverses.{element}.{greatest}"
        if name not in module.globals:
            inverses = ir.GlobalVariable(module, ir.ArrayType(element, greatest + 1), name)
            inverses.initializer = inverses.value_type([0.0, *(1 / each for each in range(1, greatest + 1))])
            inverses.global_constant = True
            inverses.linkage = "private"
        return self._in_all_lanes(self.builder.load(self.builder.gep(module.globals[name], [INT64(0), index.value])))

    def table(self, size: int) -> Table:
        """Allocate a table of `size` entries on the routine's stack."""
        with self.builder.goto_block(self.builder.function.entry_basic_block):
            self.builder.position_at_start(self.builder.function.entry_basic_block)
            memory = self.builder.alloca(ir.ArrayType(self.vector_type, size * self.parts))
            memory.align = 64
            return self.table_at(self.builder.bitcast(memory, self.vector_type.as_pointer()), size)

    def table_at(self, pointer: Any, size: int) -> Table:
        return Table(self, pointer, size)

    def table_of(self, *values: Real) -> Table:
        """A new table that is filled with `values`."""
        table = self.table(len(values))
        table.assign(values)
        return table

    @contextmanager
    def loop(self, start: Index, stop: Index) -> Iterator[RuntimeIndex]:
        """Emit a loop that runs as `for index in range(start, stop)` does."""
        # A large model takes seconds to emit, so the work must be able to stop here.
        raise_if_cancelled()
        builder = self.builder
        before = builder.block
        head, body, after = (builder.append_basic_block(name) for name in ("head", "body", "after"))
        builder.branch(head)
        builder.position_at_end(head)
        index = builder.phi(INT64)
        index.add_incoming(as_integer(start), before)
        builder.cbranch(builder.icmp_signed("<", index, as_integer(stop)), body, after)
        builder.position_at_end(body)
        yield RuntimeIndex(builder, index)
        index.add_incoming(builder.add(index, INT64(1)), builder.block)
        # What should be unrolled is unrolled as it is emitted. LLVM's own unrolling only multiplies compile time.
        builder.branch(head).set_metadata("llvm.loop", self._keep_rolled())
        builder.position_at_end(after)

    def for_each(self, start: Index, stop: Index, body: Callable[[Index], None], *, unrolled: bool) -> None:
        """Emit `body` for each index: as straight-line code if `unrolled` and the bounds are known, else as a loop."""
        if unrolled and isinstance(start, int) and isinstance(stop, int):
            for index in range(start, stop):
                body(index)
        else:
            with self.loop(start, stop) as counter:
                body(counter)

    def _keep_rolled(self) -> Any:
        """The metadata that forbids LLVM to unroll a loop."""
        module = self.builder.module
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        identity = ir.MDValue(module, [], name=str(len(module.metadata)))
        # LLVM tells loops apart by a node that refers to itself.
        identity.operands = (identity, hint)
        return identity

    def repeat(self, body: Callable[[], Any]) -> None:
        """Emit `body`, and run it until the condition that it returns holds."""
        start = self.builder.append_basic_block("repeat")
        after = self.builder.append_basic_block("after")
        self.builder.branch(start)
        self.builder.position_at_end(start)
        self.builder.cbranch(body(), after, start)
        self.builder.position_at_end(after)

    def advance(self, step: Callable[[], Any]) -> None:
        """Emit a routine's main loop, which repeats `step` until its condition holds or the step budget is spent.

        Records that the budget interrupts resume in the next call.
        """
        self.repeat(lambda: self.builder.or_(step(), self.count_step()))

    def count_step(self) -> Any:
        """Take one step from the budget, and tell whether none is left."""
        left = self.builder.sub(self.builder.load(self.step_budget), INT64(1))
        self.builder.store(left, self.step_budget)
        return self.builder.icmp_signed("<=", left, INT64(0))

    def iterate(self, body: Callable[[Mask], Mask], limit: int) -> Mask:
        """Run `body` until it has reported every lane as done, or `limit` times, and tell which lanes are done.

        `body` gets the lanes that are done already. It must leave them unchanged, or a result would depend on how
        long its neighbours take.
        """
        finished = self.table_of(self.real(0))
        rounds = self.table_of(self.real(0))

        def one_round() -> Any:
            done = finished.value > 0
            done = done | body(done)
            finished.set(done.where(1, 0))
            rounds.set(rounds.value + 1)
            return (done | (rounds.value >= limit)).all()

        self.repeat(one_round)
        return finished.value > 0

    def dot(self, start: Index, stop: Index, factors: Callable[[Index], tuple[Real, Real]]) -> Real:
        """Emit a loop that sums the products of `factors(index)` over a range."""
        total = self.table_of(self.number(0))
        with self.loop(start, stop) as index:
            left, right = factors(index)
            total.set(left.fma(right, total.value))
        return total.value


class SingleCode(Code):
    """A view of the same routine in which constants and tables are float32."""

    def __init__(self, builder: Any, width: int) -> None:
        super().__init__(builder, width)
        self.vector_type = ir.VectorType(FLOAT, width)

    def real(self, value: float | RuntimeIndex) -> Real:
        return super().real(value).single()


def begin_function(
    function: Any, style: CodeStyle | None = None, arithmetic: type[Code] = Code, width: int = 1
) -> Code:
    """Begin to emit the body of an LLVM function. Its first block is kept for the tables."""
    code = arithmetic(LaneBuilder(function.append_basic_block("entry"), style or CodeStyle()), width)
    body = function.append_basic_block("body")
    code.builder.branch(body)
    code.builder.position_at_end(body)
    return code


def sum_of_products(pairs: Iterable[tuple[Real, Real]]) -> Real:
    (left, right), *rest = pairs
    total = left * right
    for left, right in rest:
        total = left.fma(right, total)
    return total


def inner(left: Iterable[Real], right: Iterable[Real]) -> Real:
    return sum_of_products(zip(left, right, strict=True))


def total_size(values: Iterable[Real]) -> Real:
    """The sum of the magnitudes. Unlike a maximum, it keeps a NaN."""
    return reduce(Real.__add__, map(abs, values))


def largest(values: Iterable[Real]) -> Real:
    """The greatest magnitude."""
    return reduce(Real.maximum, map(abs, values))
