"""Values with one entry in each SIMD lane. Their operators emit LLVM instructions instead of computing.

Nothing here is specific to a CPU or a GPU, and no fast-math flag is set: every lane gets the same correctly rounded
operations in the same order, which is why results do not depend on the lane, the width or the target.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from llvmlite import ir

DOUBLE = ir.DoubleType()
FLOAT = ir.FloatType()
INT64 = ir.IntType(64)
FLAG = ir.IntType(1)


@dataclass(frozen=True)
class CodeStyle:
    """The traits of a target that change the code for it, but not its results.

    A GPU's threads run `in_warp`: 32 of them act as the lanes of one register, and must all take the same branches.
    """

    has_few_registers: bool = False
    in_warp: bool = False


class LaneBuilder(ir.IRBuilder):  # type: ignore[misc]
    """A builder of LLVM code that knows the style of its target."""

    def __init__(self, block: Any, style: CodeStyle) -> None:
        super().__init__(block)
        self.style = style

    def vote(self, kind: str, flag: Any) -> Any:
        """Whether a flag holds in "any" or in "all" of the threads of a warp. The target defines those functions."""
        return call(self, f"warp_{kind}", FLAG, flag) if self.style.in_warp else flag


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call an LLVM intrinsic or another function, declaring it on first use."""
    function = builder.module.globals.get(name)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(result, [value.type for value in arguments]), name)
    return builder.call(function, arguments)


def splat(element: Any, width: int, value: float) -> Any:
    """A constant vector with `value` in every lane."""
    # The repr is part of the cache's key, which could not otherwise tell 0.0 from −0.0.
    return _splat(element, width, value, repr(value))


@lru_cache(maxsize=4096)
def _splat(element: Any, width: int, value: float, _: str) -> Any:
    return ir.Constant(ir.VectorType(element, width), [ir.Constant(element, value)] * width)


@dataclass(frozen=True, eq=False)
class Vector:
    """An LLVM vector value, with the builder that emits the operations on it."""

    builder: Any
    value: Any

    @property
    def width(self) -> int:
        return int(self.value.type.count)


class Mask(Vector):
    """A truth value in each lane."""

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.builder, self.builder.or_(self.value, other.value))

    def __xor__(self, other: Mask) -> Mask:
        return Mask(self.builder, self.builder.xor(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(self.builder, self.builder.xor(self.value, splat(FLAG, self.width, 1)))

    def any(self) -> Any:
        return self.builder.vote("any", call(self.builder, f"llvm.vector.reduce.or.v{self.width}i1", FLAG, self.value))

    def all(self) -> Any:
        return self.builder.vote("all", call(self.builder, f"llvm.vector.reduce.and.v{self.width}i1", FLAG, self.value))

    def where(self, chosen: Real | float, otherwise: Real | float) -> Real:
        one, other = (self._real(value) for value in (chosen, otherwise))
        return other.widened(one).blend(self, other)

    def _real(self, value: Real | float) -> Real:
        return value if isinstance(value, Real) else Real(self.builder, splat(DOUBLE, self.width, float(value)))

    def bits(self) -> Bits:
        return Bits(self.builder, self.builder.zext(self.value, ir.VectorType(INT64, self.width)))


class Bits(Vector):
    """A signed 64-bit integer in each lane."""

    def _apply(self, operation: Callable[[Any, Any], Any], other: Bits | int) -> Bits:
        operand = other.value if isinstance(other, Bits) else splat(INT64, self.width, other)
        return Bits(self.builder, operation(self.value, operand))

    def __add__(self, other: Bits | int) -> Bits:
        return self._apply(self.builder.add, other)

    def __sub__(self, other: Bits | int) -> Bits:
        return self._apply(self.builder.sub, other)

    def __mul__(self, other: int) -> Bits:
        return self._apply(self.builder.mul, other)

    def __rshift__(self, places: int) -> Bits:
        return self._apply(self.builder.ashr, places)

    def __lshift__(self, places: Bits | int) -> Bits:
        """Shift by up to 63 places. A longer shift has no defined result."""
        return self._apply(self.builder.shl, places)

    def lowered(self, places: Bits | int) -> Bits:
        """Shift to the right by up to 63 places. Unlike `>>`, this fills in zeros."""
        return self._apply(self.builder.lshr, places)

    def __and__(self, other: Bits | int) -> Bits:
        return self._apply(self.builder.and_, other)

    def __or__(self, other: Bits) -> Bits:
        return self._apply(self.builder.or_, other)

    def __xor__(self, other: Bits | int) -> Bits:
        return self._apply(self.builder.xor, other)

    def leading_zeros(self) -> Bits:
        name = f"llvm.ctlz.v{self.width}i64"
        return Bits(self.builder, call(self.builder, name, self.value.type, self.value, FLAG(0)))

    def is_zero(self) -> Mask:
        return Mask(self.builder, self.builder.icmp_signed("==", self.value, splat(INT64, self.width, 0)))

    def has(self, bit: int) -> Mask:
        return ~(self & bit).is_zero()

    def minimum(self, other: Bits | int) -> Bits:
        return self._apply(lambda a, b: call(self.builder, f"llvm.smin.v{self.width}i64", a.type, a, b), other)

    def maximum(self, other: Bits | int) -> Bits:
        return self._apply(lambda a, b: call(self.builder, f"llvm.smax.v{self.width}i64", a.type, a, b), other)

    def real(self) -> Real:
        """Convert an integer of up to 31 bits to a float64."""
        short = self.builder.trunc(self.value, ir.VectorType(ir.IntType(32), self.width))
        return Real(self.builder, self.builder.sitofp(short, ir.VectorType(DOUBLE, self.width)))

    def reinterpret(self) -> Real:
        return Real(self.builder, self.builder.bitcast(self.value, ir.VectorType(DOUBLE, self.width)))


class Real(Vector):
    """A float64 in each lane, or a float32 if it `is_single`. The operands of an operation must agree in that."""

    @property
    def lead(self) -> Real:
        """The value in plain float64, which is all that decisions need."""
        return self

    def constant(self, value: float) -> Real:
        return Real(self.builder, splat(self.value.type.element, self.width, float(value)))

    @property
    def is_single(self) -> bool:
        return bool(self.value.type.element == FLOAT)

    def single(self) -> Real:
        """This value, rounded to float32."""
        if self.is_single:
            return self
        return Real(self.builder, self.builder.fptrunc(self.value, ir.VectorType(FLOAT, self.width)))

    def double(self) -> Real:
        """This value in at least float64."""
        if not self.is_single:
            return self
        return Real(self.builder, self.builder.fpext(self.value, ir.VectorType(DOUBLE, self.width)))

    def widened(self, other: Real) -> Real:
        """Return `other` in at least this value's precision."""
        return other

    def _operand(self, other: Real | float) -> Any:
        return (other if isinstance(other, Real) else self.constant(other)).value

    def _intrinsic(self, name: str, *others: Real | float) -> Real:
        operands = [self.value, *map(self._operand, others)]
        kind = f"v{self.width}f{32 if self.is_single else 64}"
        return Real(self.builder, call(self.builder, f"llvm.{name}.{kind}", self.value.type, *operands))

    def __add__(self, other: Real | float) -> Real:
        return Real(self.builder, self.builder.fadd(self.value, self._operand(other)))

    def __sub__(self, other: Real | float) -> Real:
        return Real(self.builder, self.builder.fsub(self.value, self._operand(other)))

    def __mul__(self, other: Real | float) -> Real:
        return Real(self.builder, self.builder.fmul(self.value, self._operand(other)))

    def __truediv__(self, other: Real | float) -> Real:
        return Real(self.builder, self.builder.fdiv(self.value, self._operand(other)))

    def __neg__(self) -> Real:
        return Real(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> Real:
        """The magnitude, in plain float64."""
        return self._intrinsic("fabs")

    def __lt__(self, other: Real | float) -> Mask:
        return Mask(self.builder, self.builder.fcmp_ordered("<", self.value, self._operand(other)))

    def __le__(self, other: Real | float) -> Mask:
        return Mask(self.builder, self.builder.fcmp_ordered("<=", self.value, self._operand(other)))

    def __gt__(self, other: Real | float) -> Mask:
        return Mask(self.builder, self.builder.fcmp_ordered(">", self.value, self._operand(other)))

    def __ge__(self, other: Real | float) -> Mask:
        return Mask(self.builder, self.builder.fcmp_ordered(">=", self.value, self._operand(other)))

    def equals(self, other: Real | float) -> Mask:
        return Mask(self.builder, self.builder.fcmp_ordered("==", self.value, self._operand(other)))

    def fma(self, factor: Real | float, addend: Real | float) -> Real:
        """Return `self * factor + addend`, rounded once."""
        for operand in (factor, addend):
            if isinstance(operand, Real) and type(operand) is not Real:
                return operand.widened(self).fma(factor, addend)
        return self._intrinsic("fma", factor, addend)

    def reciprocal(self) -> Real:
        return self.constant(1) / self

    def floor(self) -> Real:
        return self._intrinsic("floor")

    def sqrt(self) -> Real:
        return self._intrinsic("sqrt")

    def with_sign_of(self, other: Real) -> Real:
        """The magnitude in plain float64, with the sign of `other`, which may be that of a zero."""
        return self._intrinsic("copysign", other)

    def blend(self, mask: Mask, other: Real) -> Real:
        """Return this value in the lanes of `mask`, and `other` in the rest."""
        return Real(self.builder, self.builder.select(mask.value, self.value, other.value))

    def maximum(self, other: Real | float) -> Real:
        return (self > other).where(self, other)

    def minimum(self, other: Real | float) -> Real:
        return (self < other).where(self, other)

    def bits(self) -> Bits:
        """The bits of the value as a float64."""
        return Bits(self.builder, self.builder.bitcast(self.double().value, ir.VectorType(INT64, self.width)))

    def whole(self) -> Bits:
        """Convert a whole number of up to 31 bits to an integer."""
        short = self.builder.fptosi(self.value, ir.VectorType(ir.IntType(32), self.width))
        return Bits(self.builder, self.builder.sext(short, ir.VectorType(INT64, self.width)))
