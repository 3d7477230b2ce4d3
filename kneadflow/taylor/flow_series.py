"""The Taylor series of a flow's solution, in the form of code that suits the equations and the target."""

from collections.abc import Set
from enum import Enum

from kneadflow.simd.code import Code, Index
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings, Expansion
from kneadflow.taylor.tape import Function, Product, Quotient, Tape

# Beyond this many multiplications, only the shortest code compiles in good time.
_MOST_MULTIPLICATIONS = 4000
_FIRST_PAIRED = 4  # Below this order, a loop would count more than it multiplies.


class Form(Enum):
    """How the orders of a series are emitted. The first two forms give the same bits, so the target may choose."""

    UNROLLED = "straight-line code"
    PAIRED = "a loop that takes two orders a round, and sums their convolutions together"
    SHORTEST = "a loop over the orders, with a loop for each convolution"

    @classmethod
    def of(cls, code: Code, tape: Tape, order: int) -> "Form":
        """Choose the form for a tape.

        With 16 registers, straight-line code loads nearly every operand, and outgrows the cache of instructions.
        """
        if code.parts > 1 or not is_small(tape, order):
            return cls.SHORTEST
        return cls.PAIRED if code.builder.style.has_few_registers else cls.UNROLLED


def is_small(tape: Tape, order: int) -> bool:
    convolutions = sum(isinstance(tape.operations[each], Product | Quotient | Function) for each in tape.varying)
    return convolutions * order**2 // 2 + 3 * len(tape.variables) * order <= _MOST_MULTIPLICATIONS


def expand_flow(
    code: Code, tape: Tape, bindings: Bindings, order: int, vectors: Set[int], vector_order: int
) -> Expansion:
    """Emit the Taylor series of the solution, for a tape whose first outputs are the rates of its variables.

    The variables get degree `order`, and all else one less. Tangent `vectors` need only reach `vector_order`.
    """
    form = Form.of(code, tape, order)
    expansion = Expansion(code, tape, bindings, order, unrolled=form is Form.UNROLLED)
    if form is Form.SHORTEST:  # A second loop would take long to compile.
        vector_order = order
    emit_orders(expansion, form, range(vector_order), tape.varying)
    emit_orders(expansion, form, range(vector_order, order), tape.varying - vectors)
    return expansion


def emit_orders(expansion: Expansion, form: Form, orders: range, positions: Set[int], unit: Real | None = None) -> None:
    """Emit these orders of the operations at `positions`, and from each the next order of the variables among them.

    Time is counted in the given `unit`, if there is one.
    """
    code = expansion.code

    def emit_order(k: Index) -> None:
        if k != 0:
            expansion.propagate(k, positions)
        expansion.integrate(k, positions, unit)

    looped = _looped_orders(form, orders)
    for k in range(orders.start, looped.start):
        emit_order(k)
    if looped and form is Form.PAIRED:
        with code.loop(looped.start // 2, looped.stop // 2) as half:
            expansion.integrate_pair(half, positions, unit)
    elif looped:
        with code.loop(looped.start, looped.stop) as counter:
            emit_order(counter)
    for k in range(looped.stop, orders.stop):
        emit_order(k)


def _looped_orders(form: Form, orders: range) -> range:
    """The part of some orders that a loop emits. A pair begins at an even order."""
    if form is Form.SHORTEST:
        return range(max(orders.start, 1), orders.stop)
    first_even = orders.start + orders.start % 2
    paired = range(max(first_even, _FIRST_PAIRED), orders.stop - orders.stop % 2)
    if form is Form.PAIRED and paired:
        return paired
    return range(orders.stop, orders.stop)
