"""Estimates how long a model would take to compile, and refuses at once one that would take too long."""

import os
from collections.abc import Iterable
from functools import lru_cache

import sympy

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.parser.piecewise import JUMPS, KINKS
from kneadflow.settings.numbers import parse_number

LIMIT_VARIABLE = "KNEADFLOW_COMPILE_SECONDS"
_USUAL_LIMIT = 20
# These costs are in seconds on a busy core of an AMD EPYC. They were fitted to chains, dense networks and long random
# equations.
_PER_TERM = 0.02
_PER_FIRST_DERIVATIVE = 0.006
_PER_SECOND_DERIVATIVE = 0.0004
_PER_MATRIX_ENTRY = 0.002
_PER_ROOT = 0.12
_PER_TANGENT_DERIVATIVE = 0.0012
_PER_TANGENT_ENTRY = 0.008
_EXTENDED_FACTOR = 4  # times as long


def require_compilable(
    model: Model, watched: Iterable[Expression], vectors: int = 0, *, extended: bool = False
) -> None:
    """Raise an InputError if the model would take longer to compile than the limit allows.

    `watched` are the expressions of events, and `vectors` is the number of tangent vectors.
    """
    try:
        limit = parse_number(os.environ.get(LIMIT_VARIABLE) or _USUAL_LIMIT)
    except InputError as error:
        raise InputError(f"{LIMIT_VARIABLE}: {error}") from None
    seconds = compile_seconds(model, tuple(watched), vectors, extended)
    if seconds > limit:
        if vectors > 1:
            advice = "ask for fewer exponents"
        elif extended:
            advice = "use double precision"
        else:
            advice = "simplify the equations"
        raise InputError(
            f"{model.name}: would take about {seconds:,.0f} s to compile, over the limit of {limit:g} s; "
            f"{advice}, or raise {LIMIT_VARIABLE}"
        )


@lru_cache(maxsize=256)
def compile_seconds(model: Model, watched: tuple[Expression, ...], vectors: int, extended: bool) -> float:
    """Estimate the time to compile a model, from its subexpressions and the variables that each depends on."""
    uses: dict[Expression, frozenset[Expression]] = {symbol: frozenset([symbol]) for symbol in model.state_symbols}

    def variables_in(part: Expression) -> frozenset[Expression]:
        if part not in uses:
            uses[part] = frozenset().union(*map(variables_in, part.args))
        return uses[part]

    for expression in (*model.laws, *watched):
        variables_in(sympy.S(expression))
    size = len(model.variables)
    counts = [len(used) for part, used in uses.items() if part.args]
    switches = 0 if model.is_map else sum(part.func in (*JUMPS, *KINKS) for part in uses)
    steps = (
        _PER_TERM * len(counts)
        + _PER_FIRST_DERIVATIVE * sum(counts)
        + _PER_ROOT * (len(watched) + switches + 2 * len(model.resets))
    )
    capture = _PER_SECOND_DERIVATIVE * sum(count**2 for count in counts) if model.can_rest else 0
    tangents = vectors * (_PER_TANGENT_DERIVATIVE * sum(counts) * (1 + switches / 4) + _PER_TANGENT_ENTRY * size)
    return steps * (_EXTENDED_FACTOR if extended else 1) + _PER_MATRIX_ENTRY * size**2 + capture + tangents
