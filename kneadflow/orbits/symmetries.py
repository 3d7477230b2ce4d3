"""The continuous symmetries of a model: shifts of some variables together, and a common rotation of pairs of them.

They are found from the Jacobian at a few random points, and are kept only if their coefficients are simple fractions.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric

Shift = dict[int, Expression]  # This is the move of each variable, by its index. The first is 1.

_MOST_ROTATED = 24  # The search for a rotation grows with the sixth power of the number of variables.
_NULL = 1e-9
_LARGEST_DENOMINATOR = 12


def _sample(model: Model, expressions: Sequence[Expression], count: int) -> tuple[Floats, Floats]:
    """Return some random states, and the expressions there at random parameters and times."""
    chance = np.random.default_rng(0)
    states = chance.uniform(0.1, 1, (count, len(model.variables))) * chance.choice([-1, 1, 1], (count, 1))
    parameters = np.array(list(model.parameters.values()), float)
    parameters = (parameters + 0.01) * chance.uniform(0.9, 1.1, (count, len(parameters)))
    with np.errstate(all="ignore"):
        values = numeric(model, tuple(expressions))(states, parameters, chance.uniform(0, 9, count))
    is_defined = np.isfinite(values).all(-1)
    return states[is_defined], values[is_defined]


def _null_space(rows: Floats) -> list[Shift]:
    """A basis in reduced echelon form of the vectors that all rows annul, or none if it has no simple fractions."""
    size = rows.shape[-1]
    rows = rows[rows.any(-1)]
    rows = np.vstack([rows / np.abs(rows).max(-1, keepdims=True, initial=0), np.zeros((size, size))])
    _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
    null = directions[strengths < _NULL]
    if len(null) == 0:
        return []
    basis, _ = sympy.Matrix(null).rref(iszerofunc=lambda entry: abs(entry) < _NULL**0.5)
    basis = basis.applyfunc(lambda entry: sympy.Rational(float(entry)).limit_denominator(_LARGEST_DENOMINATOR))
    if np.abs(rows @ np.array(basis, float).T).max() > _NULL:
        return []
    return [{index: entry for index, entry in enumerate(row) if entry} for row in basis.tolist()]


def shifts_of(model: Model, changes: Sequence[Expression], indices: Sequence[int]) -> list[Shift]:
    """The shifts of the variables with these `indices` that leave all the expressions in `changes` as they are."""
    symbols = [model.state_symbols[index] for index in indices]
    slopes = [model.derivative(change, symbol) for change in changes for symbol in symbols]
    _, values = _sample(model, slopes, 4 * len(symbols) + 8)
    found = _null_space(values.reshape(-1, len(symbols))) if len(values) else []
    shifts = [{indices[at]: move for at, move in shift.items()} for shift in found]
    amount = sympy.Dummy()

    def holds(shift: Shift) -> bool:
        """A derivative does not show a jump, so each shift is checked in the formulas too."""
        moved = {model.state_symbols[at]: model.state_symbols[at] + amount * move for at, move in shift.items()}
        return not any(sympy.expand_mul(sympy.S(change).xreplace(moved)).has(amount) for change in changes)

    return list(filter(holds, shifts))


def changes_of(model: Model) -> list[Expression]:
    """The laws of a flow, or what an iterate adds to each variable."""
    if not model.is_map:
        return list(model.laws)
    return [image - own for image, own in zip(model.field, model.state_symbols, strict=True)]


@lru_cache(maxsize=32)
def rotated_pairs(model: Model) -> list[tuple[int, int]]:
    """The real and the imaginary part of each variable that has a share in a free phase, if the model has one."""
    size = len(model.variables)
    if model.resets or not 2 <= size <= _MOST_ROTATED:
        return []
    states, values = _sample(model, [*model.field, *model.jacobian], 4 * size + 8)
    rates = values[:, :size]
    jacobians = values[:, size:].reshape(-1, size, size)
    planes = list(combinations(range(size), 2))
    defects = []
    for one, other in planes:  # The generator G of a symmetry has J G x = G f.
        generator = np.zeros((size, size))
        generator[other, one] = 1
        generator[one, other] = -1
        defects.append((np.einsum("pij,pj->pi", jacobians, states @ generator.T) - rates @ generator.T).ravel())
    found = _null_space(np.transpose(defects)) if len(states) else []
    if len(found) != 1 or any(abs(speed) != 1 for speed in found[0].values()):
        return []
    pairs = [planes[at] if speed > 0 else (planes[at][1], planes[at][0]) for at, speed in found[0].items()]
    return pairs if len({index for pair in pairs for index in pair}) == 2 * len(pairs) else []
