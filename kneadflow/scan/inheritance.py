"""What a curve takes from a scan."""

from typing import Any

from kneadflow.base.ranges import Range
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.scan.definition import ScanDefinition


def inherited(scan: ScanDefinition) -> dict[str, Any]:
    """The keys of a curve that a scan supplies."""
    x, y = (Range(parameter=axis.parameter, start=axis.start, stop=axis.stop) for axis in (scan.x, scan.y))
    return {"model": scan.model, "x": x, "y": y, "fixed": scan.fixed, "kneading": scan.kneading}


def is_seeded_by(curve: CurveSettings, scan: ScanDefinition) -> bool:
    """Whether the scan's words are needed: with no guess, and on this very plane."""
    same_plane = all(getattr(curve, key) == value for key, value in inherited(scan).items())
    return same_plane and curve.near is None and scan.length is not None
