"""The precisions on offer. Changing one changes late symbols, and so takes a new `ENGINE` of the stores."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.safe_forms import logistic, softplus
from kneadflow.parser.piecewise import JUMPS, KINKS, choice


@dataclass(frozen=True)
class Accuracy:
    """The degree of a step's polynomial, the relative size of its last terms, and whether it is in double-double.

    A `wary` run checks another run, and so avoids that run's assumptions: see `kneading.integration.trust`.
    With a `head`, only the orders up to it are float64: see `float32_tail`.
    """

    order: int
    tolerance: float
    extended: bool = False
    wary: bool = False
    head: int | None = None

    def __str__(self) -> str:
        tail = "" if self.head is None else f" with float32 past order {self.head}"
        return f"order {self.order} at {self.tolerance:g}{tail}"


@dataclass(frozen=True)
class Precision:
    """A choice of precision: words are computed at `accuracy`, and verified against a second run at `second_run`."""

    accuracy: Accuracy
    second_run: Accuracy
    purpose: str


_DOUBLE = Accuracy(20, 1e-14)
# A second run errs some hundred times as much as the first, and so nearly always goes wrong first. Nothing useful is
# coarser than a draft, so that is checked against double.
PRECISIONS = {
    "draft": Precision(Accuracy(10, 1e-6), replace(_DOUBLE, wary=True), "finding a region worth scanning"),
    "double": Precision(_DOUBLE, Accuracy(18, 5e-12, wary=True), "pictures"),
    "extended": Precision(
        Accuracy(32, 1e-30, extended=True),
        Accuracy(28, 1e-27, extended=True, wary=True),
        "about twice as many true symbols",
    ),
}


def require_extended(expressions: Iterable[Expression]) -> None:
    """Refuse extended precision where a function would be evaluated in float64 alone."""
    for part in (part for expression in expressions for part in sympy.preorder_traversal(expression)):
        is_root = part.is_Pow and not (2 * part.exp).is_Integer
        if part.free_symbols and ((part.is_Function and part.func not in KINKS) or is_root):
            if is_root:
                found = "a fractional power"
            elif part.func in (logistic, softplus):
                found = "exp"
            elif part.func in (choice, *JUMPS):
                found = "a jump or a condition"
            else:
                found = part.func.__name__
            raise InputError(
                f"precision: extended handles only + - * /, whole powers and sqrt, and this model has {found}; "
                "use double with verify"
            )
