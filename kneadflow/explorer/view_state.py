"""All that one page shows. Its address holds the same, so a view can be reloaded or sent to a colleague."""

from collections.abc import Mapping
from typing import Annotated, Any, Self
from urllib.parse import urlencode

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.registry import OneOf
from kneadflow.plotting.settings import Picture
from kneadflow.scan.kinds import KINDS, USUAL_KIND
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number, Whole
from kneadflow.settings.ranges import Range

PANELS = {kind.results_name: kind for kind in KINDS.values()}
BOTH = "both"  # This choice shows the first two panels side by side.
MAX_LENGTH = 2000
_FARTHEST = 1e100
_FIXED = "fixed."


class ViewState(Settings):
    """A view: the ranges of the plane, the other parameters, the choices of the controls, and the last click."""

    x: Range
    y: Range
    fixed: dict[Name, Number] = Field({}, description="every parameter that is on no axis")
    panels: Annotated[str, OneOf([*PANELS, BOTH])] = USUAL_KIND.results_name
    show: str = USUAL_KIND.usual_reduction
    q: Number = Picture.defaults()["q"]
    window: str | None = Field(None, max_length=20, description="by default it follows the view")
    colours: str | None = Field(None, max_length=40)
    length: Whole = Field(ge=1, le=MAX_LENGTH, description="the symbols past those that the whole view shares")
    rule: str
    section: str | None = Field(None, max_length=200)
    direction: str
    at: tuple[Number, Number] | None = Field(None, description="the point whose orbit is shown")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.x.parameter == self.y.parameter:
            raise InputError("x and y are one parameter; choose two")
        if max(abs(end) for span in (self.x, self.y) for end in (span.start, span.stop)) > _FARTHEST:
            raise InputError("the view is too wide for float64; zoom in")
        return self

    @property
    def names(self) -> tuple[str, str]:
        return self.x.parameter, self.y.parameter

    @property
    def shown_panels(self) -> list[str]:
        return list(PANELS)[:2] if self.panels == BOTH else [self.panels]

    @property
    def shows_words(self) -> bool:
        return any(PANELS[name].writes_words for name in self.shown_panels)

    @property
    def picture(self) -> Picture:
        """The settings with which the words are painted. A window that follows the view is not yet filled in."""
        return Picture.checked({"show": self.show, "q": self.q, "window": self.window, "colours": self.colours})

    def point(self, at: tuple[float, float]) -> dict[str, float]:
        """Return the values of all parameters at a point of the plane."""
        return self.fixed | dict(zip(self.names, at, strict=True))

    def changed(self, **keys: Any) -> "ViewState":
        return ViewState.checked(dict(self) | keys)

    def address(self, home: "ViewState") -> str:
        """Return the query of a URL, with the ranges and whatever else differs from `home`."""
        keys = {key: value for key, value in self if value != getattr(home, key) and key not in ("fixed", "at")}
        keys |= {_FIXED + name: value for name, value in self.fixed.items() if value != home.fixed.get(name)}
        if self.at:
            keys["at"] = ",".join(map(repr, self.at))
        texts = {key: "" if value is None else str(value) for key, value in keys.items()}
        return "?" + urlencode({"x": str(self.x), "y": str(self.y)} | texts, safe="=:,")

    def with_address(self, query: Mapping[str, str], defaults: Mapping[str, float]) -> "ViewState":
        """Return this view as the query of a URL changes it. `defaults` has a value of every parameter."""
        keys: dict[str, Any] = {key: text or None for key, text in query.items() if not key.startswith(_FIXED)}
        if keys.get("at"):
            keys["at"] = keys["at"].split(",")
        fixed = {key.removeprefix(_FIXED): text for key, text in query.items() if key.startswith(_FIXED)}
        view = self.changed(**keys | {"fixed": {**defaults, **self.fixed, **fixed}})
        unknown = {*view.names, *view.fixed}.difference(defaults)
        if unknown:
            raise InputError(f"there is no parameter {unknown.pop()!r}")
        return view.changed(fixed={name: each for name, each in view.fixed.items() if name not in view.names})
