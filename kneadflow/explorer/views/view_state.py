"""All that one page shows. Its address holds the same, so a view can be reloaded or sent to a colleague."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self
from urllib.parse import urlencode

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.registry import OneOf
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.limit_sets.method import AttractorMethod
from kneadflow.methods.base import Method
from kneadflow.plotting.settings import Picture
from kneadflow.scan.kinds import KINDS, USUAL_KIND
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number, Whole

WORDS = USUAL_KIND.results_name
ATTRACTORS = AttractorMethod.results_name
CRITICAL = "critical"
MAXIMA = "maxima"  # This is the bifurcation diagram, the one panel of a view that has no y.
TWIN = "twin"  # This is the second of two panels of the same kind, which differ in what they show.
_OF_PLANES = {kind.results_name: kind for kind in KINDS.values()} | {CRITICAL: USUAL_KIND}
PANELS: dict[str, type[Method]] = _OF_PLANES | {MAXIMA: AttractorMethod.for_axes(1)}

MAX_LENGTH = 2000
_FARTHEST = 1e100
FIXED = "fixed."  # With this before its name, a fixed parameter is a key of the address, and names its field.
_LISTS = ("at", "heights")
_ORBIT_KEYS = ("at", "across", "up", "series", "box")
_BOTH = {"panels": WORDS, "beside": "exponents"}  # Addresses that users have kept give this as `panels=both`.

_Text = Annotated[str, Field(max_length=200)]


class ViewState(Settings):
    """A view: the ranges of its axes, the other parameters, the choices of the controls, and the last click."""

    x: ViewSpan
    y: ViewSpan | None = Field(None, description="without it, the view is a bifurcation diagram")
    heights: tuple[Number, Number] | None = Field(None, description="in place of y; by default they fit the maxima")
    fixed: dict[Name, Number] = Field({}, description="every parameter that is on no axis")
    panels: Annotated[str, OneOf(list(_OF_PLANES))] = WORDS
    show: _Text | None = None
    beside: Annotated[str, OneOf(list(_OF_PLANES))] | None = Field(None, description="a second panel")
    beside_show: _Text | None = None
    q: Number = Picture.defaults()["q"]
    window: str | None = Field(None, max_length=20, description="by default it follows the view")
    colours: str | None = Field(None, max_length=40)
    length: Whole = Field(ge=1, le=MAX_LENGTH, description="the symbols past those that the whole view shares")
    rule: str
    section: _Text | None = None
    direction: str
    extremes: _Text | None = Field(None, description="those of the critical orbit, as in minimum=y")
    at: tuple[Number, ...] | None = Field(None, description="the point whose orbit is shown")
    across: _Text | None = Field(None, description="the horizontal quantity of the orbit's portrait")
    up: _Text | None = Field(None, description="its vertical quantity")
    series: _Text | None = Field(None, description="the quantity of the time series and the return map")
    box: _Text | None = Field(None, description="where the starts lie that look for other attractors")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.names)) < len(self.names):
            raise InputError("x and y are one parameter; choose two")
        ends = [end for span in self.spans for end in (span.start, span.stop)]
        if max(map(abs, [*ends, *(self.heights or ())])) > _FARTHEST:
            raise InputError("the view is too wide for float64; zoom in")
        if not all(low < high for low, high in [*(span.ends for span in self.spans), self.heights or (0, 1)]):
            raise InputError("the view has no width; give each range two ends, the lower one first")
        if self.at and len(self.at) != len(self.names):
            raise InputError(f"at: must give {' and '.join(self.names)}, and nothing else; correct it")
        return self

    @property
    def spans(self) -> tuple[ViewSpan, ...]:
        return (self.x, self.y) if self.y else (self.x,)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(span.parameter for span in self.spans)

    @property
    def middle(self) -> tuple[float, ...]:
        return self.rounded(span.middle for span in self.spans)

    @property
    def digits(self) -> int:
        """The number of significant digits that tell the parameters of two neighbouring pixels apart."""
        depth = max(max(abs(each.start), abs(each.stop)) / abs(each.stop - each.start) for each in self.spans)
        return min(4 + math.ceil(math.log10(depth)), 17)

    @property
    def shown_panels(self) -> list[str]:
        if not self.y:
            return [MAXIMA]
        return list(filter(None, [self.panels, TWIN if self.beside == self.panels else self.beside]))

    def kind_of(self, panel: str) -> str:
        """The name in `PANELS` of what computes a shown panel."""
        return self.panels if panel == TWIN else panel

    @property
    def word_panel(self) -> str | None:
        """The first of the shown panels that has words."""
        return next((name for name in map(self.kind_of, self.shown_panels) if PANELS[name].writes_words), None)

    @property
    def without_orbit(self) -> Self:
        """This view without the keys that only the panel of the orbit reads."""
        return self.model_copy(update=dict.fromkeys(_ORBIT_KEYS))

    def looks_like(self, other: "ViewState") -> bool:
        """Tell whether a picture of another view is right for this one too, as far as it reaches."""
        moved = other.model_copy(update={"x": self.x, "y": self.y, "heights": self.heights})
        return moved.without_orbit == self.without_orbit and other.has_axes_of(self)

    def has_axes_of(self, other: "ViewState") -> bool:
        return self.names == other.names and [span.sign for span in self.spans] == [span.sign for span in other.spans]

    def picture(self, panel: str) -> Picture:
        """The settings with which a panel is painted. A window that follows the view is not yet filled in."""
        if panel == MAXIMA:
            return Picture()
        keys = {"show": self.show if panel == self.panels else self.beside_show, "colours": self.colours}
        of_words = {"q": self.q, "window": self.window} if PANELS[self.kind_of(panel)].writes_words else {}
        return Picture.checked(keys | of_words)

    def rounded(self, at: Iterable[float]) -> tuple[float, ...]:
        """Return a point of the same pixel with few digits, so that what the page prints is the point itself."""
        return tuple(float(f"{value:.{self.digits}g}") for value in at)

    def point(self, at: tuple[float, ...]) -> dict[str, float]:
        """Return the values of all parameters at a point of the view."""
        return self.fixed | dict(zip(self.names, at, strict=True))

    def changed(self, **keys: Any) -> "ViewState":
        return ViewState.checked(dict(self) | keys)

    def address(self, home: "ViewState", usual: Mapping[str, float]) -> str:
        """Return the query of a URL, with the ranges, the panel and whatever else differs from `home`.

        It also has the parameters that differ from the model's `usual` ones, for an explorer with other arguments.
        """
        keys: dict[str, Any] = {"x": self.x, "y": self.y, "panels": self.panels}
        keys |= {key: value for key, value in self if value != getattr(home, key) and key != "fixed"}
        texts = {key: "" if value is None else str(value) for key, value in keys.items()}
        texts |= {key: ",".join(map(repr, values)) for key in _LISTS if (values := getattr(self, key))}
        for name, value in self.fixed.items():
            if value != home.fixed.get(name) or value != usual[name]:
                texts[FIXED + name] = str(value)
        return "?" + urlencode(texts, safe="=:,")

    def with_address(self, query: Mapping[str, str], defaults: Mapping[str, float]) -> "ViewState":
        """Return this view as the query of a URL changes it. `defaults` has a value of every parameter."""
        keys: dict[str, Any] = {key: text or None for key, text in query.items() if not key.startswith(FIXED)}
        keys |= {key: keys[key].split(",") for key in _LISTS if keys.get(key)}
        if keys.get("panels") == "both":
            keys |= _BOTH
        fixed = {key.removeprefix(FIXED): text for key, text in query.items() if key.startswith(FIXED)}
        view = ViewState.checked(dict(self) | keys | {"fixed": {**defaults, **self.fixed, **fixed}})
        unknown = {*view.names, *view.fixed}.difference(defaults)
        if unknown:
            raise InputError(f"there is no parameter {unknown.pop()!r}")
        return view.changed(fixed={name: each for name, each in view.fixed.items() if name not in view.names})
