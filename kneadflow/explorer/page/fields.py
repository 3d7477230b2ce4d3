"""The text in the page's fields: how values are written there, and how what the user has typed changes a view."""

import re
from collections.abc import Mapping
from typing import Any

from kneadflow.base.errors import InputError
from kneadflow.explorer.views.choices import reductions_of
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.explorer.views.view_state import FIXED, ViewState
from kneadflow.parser.names import in_greek
from kneadflow.settings.numbers import number_text, parse_number

NONE = ""  # A menu or a field has this value where a view has None.
_LONG_NUMBER = 15  # A number with more characters than this came from the pointer, and not from the keyboard.

Values = Mapping[str, Any]  # These are the values of widgets, by their names.


def as_text(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    return NONE if value is None else str(value)


def as_digits(value: float, digits: int) -> str:
    """Write the end of a range in full if it was typed, and otherwise with enough digits for a pixel."""
    text = str(value).removesuffix(".0")
    return text if len(text) <= _LONG_NUMBER else f"{value:.{digits}g}"


def edited(exploration: Exploration, view: ViewState, values: Values, edits: Values) -> ViewState:
    """Return a view with the user's `edits`, which are those of the widgets' `values` that have changed."""
    keys = _outdated_keys(exploration, view, edits)
    keys |= {key: text.strip() or None for key, text in edits.items() if key in ViewState.model_fields}
    keys["fixed"] = {name: edits.get(FIXED + name, value) for name, value in view.fixed.items()}
    view = view.changed(**keys, **_typed_ranges(view, values, edits))
    if edits.keys() & {"panels", "beside"} and view.beside == view.panels:
        view = _with_other_twin(exploration, view)
    if "point" not in edits:
        return view
    at = _numbers(_bare_point(edits["point"]), ",", view.names, "point")
    spans = {key: span.holding(value) for key, span, value in zip("xy", view.spans, at or (), strict=False)}
    return view.changed(at=at, **spans)


def _with_other_twin(exploration: Exploration, view: ViewState) -> ViewState:
    """Let the second of two like panels show something that the first does not."""
    names = reductions_of(exploration.method(view, view.panels))
    first = view.show or names[0]
    if (view.beside_show or names[0]) != first:
        return view
    return view.changed(beside_show=next((name for name in names if name != first), first))


def _bare_point(text: str) -> str:
    """Take the brackets and the names from a point that was pasted, such as (28, 10) or r = 28 σ = 10."""
    bracketed = re.fullmatch(r"\s*[(\[]([^()]*)[)\]]\s*", text)
    text = bracketed[1] if bracketed else text
    return re.sub(r"[\s,]*\w+\s*=", ",", text.replace(";", ",")).strip().removeprefix(",")


def _outdated_keys(exploration: Exploration, view: ViewState, edits: Values) -> dict[str, Any]:
    """Reset the keys that have no meaning for another panel: what it shows, and its own observable."""
    keys = [shown for panel, shown in (("panels", "show"), ("beside", "beside_show")) if panel in edits]
    if edits.keys() & {"panels", "beside", "extremes"}:
        keys += [key for key in ("across", "up", "series") if getattr(view, key) not in exploration.model.variables]
    return dict.fromkeys(keys)


def _typed_ranges(view: ViewState, values: Values, edits: Values) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, span in zip("xy", view.spans, strict=False):
        if f"{key} range" in edits or f"{key} log" in edits:
            text = edits.get(f"{key} range", f"{span.start!r}:{span.stop!r}")
            keys[key] = _typed_span(span.parameter, text, is_logarithmic=values[f"{key} log"])
    if view.y is None and "y range" in edits:
        keys["heights"] = _numbers(edits["y range"], ":", ("low", "high"), "y range")
    return keys


def _typed_span(name: str, text: str, *, is_logarithmic: bool) -> ViewSpan:
    ends = text.rpartition("=")[2].strip()
    scale = ":log" if is_logarithmic and ends.count(":") == 1 else ""
    return ViewSpan.checked(f"{name}={ends}{scale}", f"Range of {in_greek(name)}")


def _numbers(text: str, separator: str, names: tuple[str, ...], place: str) -> tuple[float, ...] | None:
    """Read a number for each of the `names` from a field, or None if it is empty."""
    if not text.strip():
        return None
    parts = text.split(separator) if separator in text else text.split()
    if len(parts) != len(names):
        form = (separator + " ").join(names)
        raise InputError(f"{place}: {text[:40]!r} does not have the right number of values; write {form}")
    try:
        return tuple(map(parse_number, parts))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
