"""The precisions on offer. Changing one changes late symbols, so stores that were begun before would mix the two."""

from dataclasses import dataclass

import sympy

from kneadflow.base.errors import InputError
from kneadflow.kneading.rules import triggers_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model


@dataclass(frozen=True)
class Accuracy:
    """The degree of a step's polynomial, the relative size of its last terms, and whether in double-double."""

    order: int
    tolerance: float
    extended: bool = False


ACCURACIES = {
    "draft": Accuracy(10, 1e-6),
    "double": Accuracy(20, 1e-14),
    "extended": Accuracy(32, 1e-30, extended=True),
}
# A word is verified against a run that errs some hundred times as much, and so nearly always goes wrong first.
# Nothing useful is coarser than a draft, so that is checked against double.
SHADOWS = {
    "draft": ACCURACIES["double"],
    "double": Accuracy(18, 5e-12),
    "extended": Accuracy(28, 1e-27, extended=True),
}


def check_precision(model: Model, settings: KneadingSettings) -> None:
    """Refuse extended precision where a function would be evaluated in float64 alone."""
    if not (settings.refine or settings.precision == "extended"):
        return
    triggers = triggers_for(model, settings)
    expressions = [*model.field, *(each for t in triggers for each in (t.event.expression, t.guard))]
    for part in (part for expression in expressions for part in sympy.preorder_traversal(expression)):
        is_root = part.is_Pow and not (2 * part.exp).is_Integer
        if part.free_symbols and (part.is_Function or is_root):
            found = "a fractional power" if is_root else part.func.__name__
            raise InputError(
                f"precision: extended handles only + - * /, whole powers and sqrt, and this model has {found}; "
                "use double with verify"
            )
