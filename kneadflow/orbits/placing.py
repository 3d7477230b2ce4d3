"""Puts records on a state that is given by formulas in the parameters."""

from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.numeric import point_at
from kneadflow.orbits.records import PointRecord
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.inverses import power
from kneadflow.simd.kernels import Queue
from kneadflow.simd.records import Layout
from kneadflow.simd.transfers import write
from kneadflow.simd.updates import update
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings, evaluate


def place(model: Model, point: tuple[Expression, ...], records: PointRecord[Any], queue: Queue | None) -> None:
    """Set the `state` of the records in `queue` to the value of `point` at their parameters."""
    if all(sympy.S(each).is_number for each in point):  # Plain numbers need no code of their own.
        write(records, queue, state=point_at(model, point, np.zeros(len(model.parameters))))
        return
    layout = Layout(PointRecord, parameters=len(model.parameters), state=len(model.variables))
    update(partial(_emit_place, model, point), queue, layout.over(records.values, records.target))


def _emit_place(model: Model, point: tuple[Expression, ...], code: Code, record: PointRecord[Table]) -> None:
    bindings = System(code, model, record.parameters).bind()
    record.state.assign(_as_printed(code, sympy.S(each), bindings) for each in point)


def _as_printed(code: Code, expression: Expression, bindings: Bindings) -> Real:
    """Evaluate a formula from left to right as it is printed, with a rounding after each operation.

    A tape would fuse and reorder them. This way an orbit starts on just the state that NumPy gives for its formula.
    """
    value_of = partial(_as_printed, code, bindings=bindings)
    if expression.is_Atom:
        return evaluate(code, [expression], bindings)[0]
    if expression.is_Add:
        return reduce(Real.__add__, map(value_of, expression.as_ordered_terms()))
    if expression.is_Mul:
        factors = expression.as_ordered_factors()
        above = [value_of(each) for each in factors if not _is_divisor(each)]
        below = [value_of(each.base**-each.exp) for each in factors if _is_divisor(each)]
        return reduce(Real.__mul__, above, code.real(1)) / reduce(Real.__mul__, below, code.real(1))
    if expression.is_Pow and expression.exp not in (2, -1, sympy.S.Half, -sympy.S.Half):
        return power(*map(value_of, expression.args))
    arguments = [each if each.is_Atom else sympy.Dummy() for each in expression.args]
    inner = {dummy: value_of(each) for dummy, each in zip(arguments, expression.args, strict=True) if dummy != each}
    return evaluate(code, [expression.func(*arguments)], {**bindings, **inner})[0]


def _is_divisor(factor: Expression) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.is_negative)
