"""The settings that a curve inherits from a scan."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kneadflow.base.errors import InputError
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.settings import CurveSettings
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import in_model_spelling
from kneadflow.orbits.settings import ORBIT_KEYS
from kneadflow.scan.definition import ScanDefinition
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import parse_number
from kneadflow.settings.ranges import Range

_LEAST_MARGIN = 0.25  # of the guess


def inherited_keys(scan: ScanDefinition) -> dict[str, Any]:
    """The keys of a curve that a scan supplies."""
    if scan.z:
        raise InputError("scan: has three axes, and a curve lies in a plane; give its model, x, y and fixed instead")
    x, y = (axis and Range(parameter=axis.parameter, start=axis.start, stop=axis.stop) for axis in (scan.x, scan.y))
    orbit = {key: getattr(scan.settings, key) for key in ORBIT_KEYS}
    words = _seeding_words(scan) or KneadingSettings.checked(orbit)
    return {"model": scan.model, "x": x, "y": y, "fixed": scan.fixed, "kneading": words.on_one_separatrix}


def _seeding_words(scan: ScanDefinition) -> KneadingSettings | None:
    """The settings of a scan's words if they can lead to a curve, which those of a critical orbit cannot."""
    return scan.words if scan.words and not scan.words.critical else None


def merged_keys(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Override the keys that a curve inherits with its own. `fixed` and `kneading` merge key by key."""
    keys = {**shared, **own}
    kind = CURVE_KINDS.get(str(keys.get("kind")))
    if kind and kind.free_parameters == 1 and "y" not in own:
        keys["y"] = None
    fixed = own.get("fixed", {})
    if isinstance(shared.get("fixed"), Mapping) and isinstance(fixed, Mapping):
        free = [_parameter_of(keys.get(axis)) for axis in ("x", "y")]
        keys["fixed"] = {name: value for name, value in shared["fixed"].items() if name not in free} | dict(fixed)
    kneading = own.get("kneading")
    if isinstance(kneading, Mapping) and isinstance(shared.get("kneading"), Mapping | Settings):
        rest = dict(shared["kneading"])
        if kneading.get("rule", rest.get("rule")) != rest.get(
            "rule"
        ):  # Another rule does not take the inherited rule's keys.
            rest = {key: value for key, value in rest.items() if not any(key in rule.keys for rule in RULES.values())}
        keys["kneading"] = rest | dict(kneading)
    if kind and kind.needs_separatrix and not (isinstance(kneading, Mapping) and "start" in kneading):
        keys["kneading"] = _without_start(keys.get("kneading"))
    return keys


def reaching_guess(keys: Mapping[str, Any], of_scan: Mapping[str, Any]) -> dict[str, Any]:
    """If a curve's guess lies outside the ranges that it inherits from a scan, widen those and cut the curve to them.

    A scan can then be zoomed, and its diagram stay as it is.
    """
    inherited = {axis: of_scan[axis] for axis in ("x", "y") if keys.get(axis) and keys[axis] is of_scan.get(axis)}
    with suppress(InputError, LookupError, TypeError):  # The curve's own check reports a bad guess.
        near = in_model_spelling(of_scan["model"], keys["near"])
        guesses = {axis: parse_number(near[span.parameter]) for axis, span in inherited.items()}
        if any((guesses[axis] - span.start) * (guesses[axis] - span.stop) > 0 for axis, span in inherited.items()):
            widened = {axis: _widened(span, guesses[axis]) for axis, span in inherited.items()}
            return {**keys, **widened, "crop": keys.get("crop") or list(inherited.values())}
    return dict(keys)


def _widened(span: Range, guess: float) -> Range:
    """Return a range that holds a guess too, with room for a curve to bend. It changes no parameter's sign."""
    low = min(span.start, span.stop, guess)
    high = max(span.start, span.stop, guess)
    margin = max((high - low) / 2, _LEAST_MARGIN * abs(guess))
    start = max(low - margin, low / 2) if low > 0 else low - margin
    stop = min(high + margin, high / 2) if high < 0 else high + margin
    return Range(parameter=span.parameter, start=start, stop=stop)


def _without_start(kneading: Any) -> Any:
    """Drop an inherited start, since a connection begins at the saddle wherever the scan's orbits do."""
    if isinstance(kneading, Mapping | Settings) and dict(kneading).get("start"):
        return dict(kneading) | {"start": None}
    return kneading


def _parameter_of(span: object) -> str | None:
    with suppress(InputError):  # The curve's own check reports a bad range, and names its place.
        return Range.checked(span).parameter
    return None


def is_seeded_by(curve: CurveSettings, scan: ScanDefinition) -> bool:
    """Whether the scan seeds the curve, as it does if it has no guess and lies in the scan's own plane."""
    same_plane = all(getattr(curve, key) == value for key, value in inherited_keys(scan).items())
    has_windows = "attractor" in scan.method.variables
    suits = has_windows if CURVE_KINDS[curve.kind].is_found_in_windows else bool(_seeding_words(scan))
    return same_plane and curve.near is None and scan.y is not None and suits
