"""The kinds of curve. Importing one here registers it."""

from kneadflow.bifurcations.kinds import connections, cycles, equilibria  # noqa: F401
from kneadflow.bifurcations.kinds.base import CURVE_KINDS, CurveKind

__all__ = ["CURVE_KINDS", "CurveKind"]
