"""Taylor series whose high orders are float32, in which a register holds twice as many lanes.

Those orders are so small that their rounding errors stay below the tolerance, and they cost most of a step. But float32
has a narrow range. So time is counted in units of the last step, and a lane may take such a step only while all its
numbers are of moderate size. A scale for each series would lift that limit, but it costs all that the tail gains.
"""

from collections.abc import Sequence, Set

from kneadflow.simd.code import Code
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, Expansion
from kneadflow.taylor.flow_series import Form, emit_orders, is_small
from kneadflow.taylor.tape import Product, Sum, Tape

LONGEST_IN_UNITS = 8  # Over a step of at most so many units, terms that have underflowed are still negligible.
# Within these bounds, the least terms that matter are normal numbers, which every processor handles at full speed.
_MONOMIALS = (1e-28, 1e14)
_CONSTANTS = (1e-10, 1e10)


def suits_tail(tape: Tape, order: int) -> bool:
    """Whether a tape is a small polynomial, so that the sizes of its variables bound those of all its series."""
    operations = (tape.operations[each] for each in tape.varying.difference(tape.variables))
    return all(isinstance(each, Sum | Product) for each in operations) and is_small(tape, order)


def expand_with_tail(
    code: Code, tape: Tape, bindings: Bindings, order: int, vectors: Set[int], vector_order: int, head: int, unit: Real
) -> Expansion:
    """Emit what `expand_flow` does, in a time that is counted in this `unit`, with the orders past `head` in float32.

    The operations of tangent `vectors` are float32 at all orders but 0.
    """
    orbit = tape.varying - vectors
    expansion = Expansion(code, tape, bindings, order)
    emit_orders(expansion, Form.UNROLLED, range(head), orbit, unit)
    form = Form.of(code, tape, order)
    tail = expansion.in_float32(unrolled=form is Form.UNROLLED)
    emit_orders(tail, Form.UNROLLED, range(head), vectors, unit.single())
    emit_orders(tail, form, range(head, vector_order), tape.varying, unit.single())
    emit_orders(tail, form, range(vector_order, order), orbit, unit.single())
    expansion.extend_by(tail)
    return expansion


def has_moderate_constants(code: Code, tape: Tape, bindings: Bindings) -> Mask:
    """The lanes in which the weights of all sums allow a tail."""
    values = Expansion(code, tape, bindings)
    sums = [operation for each in tape.varying if isinstance(operation := tape.operations[each], Sum)]
    weights = {term.weight for each in sums for term in each.terms if term.operand in tape.varying}
    is_moderate = code.real(0) <= 0
    for position in sorted(each for each in weights if each is not None):
        weight = abs(values.coefficient(position, 0))
        is_moderate = is_moderate & (_within(weight, _CONSTANTS) | (weight <= 0))
    return is_moderate


def has_moderate_state(tape: Tape, state: Sequence[Real], rates: Sequence[Real], unit: Real) -> Mask:
    """The lanes whose variables and unit of time allow a tail. A variable is measured over a step, as it may pass 0."""
    degree = max(_degrees(tape).values())
    low, high = (bound ** (1 / degree) for bound in _MONOMIALS)
    is_moderate = _within(unit, _CONSTANTS)
    for value, rate in zip(state, rates, strict=True):
        is_moderate = is_moderate & _within(abs(rate).fma(unit, abs(value)), (low, high))
    return is_moderate


def _within(value: Real, bounds: tuple[float, float]) -> Mask:
    return (value >= bounds[0]) & (value <= bounds[1])


def _degrees(tape: Tape) -> dict[int, int]:
    """The degree of each varying operation, as a polynomial in the variables."""
    degrees: dict[int, int] = {}
    for position in sorted(tape.varying):
        own = [degrees[each] for each in tape.operands(position)]
        degrees[position] = sum(own) if isinstance(tape.operations[position], Product) else max(own, default=1)
    return degrees
