"""Which curve is wanted, as a config, the command line or a call says it."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.settings import Name, Number, Positive, Settings
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.scan.definition import ModelField, ScanDefinition

Kind = Literal[
    "t_point",
    "homoclinic",
    "pitchfork",
    "hopf",
    "cycles",
    "cycle_fold",
    "cycle_pitchfork",
    "period_doubling",
    "cycle_connection",
    "hook",
    "focus_homoclinic",
    "focus_heteroclinic",
]
_SETTLING = r"[+-]{0,64}\([+-]{1,16}\)"
_WORDS = {"homoclinic": r"[+-]{1,200}", "cycle_connection": _SETTLING}
_WORDS |= dict.fromkeys(("t_point", "focus_homoclinic", "focus_heteroclinic"), r"[+-]{0,64}\([+-]\)")


class Span(Settings):
    """The range of one parameter. As text: `r=10:130`."""

    parameter: Name
    start: Number
    stop: Number

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        parameter, _, rest = data.partition("=")
        if rest.count(":") != 1:
            raise InputError(f"{data!r} is not a range; write name=start:stop, as in r=10:130")
        return dict(zip(("parameter", "start", "stop"), (parameter, *rest.split(":")), strict=True))

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.start == self.stop:
            raise InputError(f"the range of {self.parameter} is empty; give two different ends")
        return self


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class CurveSettings(Settings):
    kind: Kind
    model: ModelField
    x: Span
    y: Span | None = Field(None, description="left out for a branch of cycles")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")
    near: dict[Name, Number] | None = Field(None, description="a rough guess of a point on the curve")
    word: Annotated[str, BeforeValidator(lambda word: str(word).replace("−", "-"))] | None = None
    equilibrium: Literal["side", "saddle"] = Field("side", description="whose Hopf bifurcation is meant")
    start: Literal["attractor", "hopf"] = Field("attractor", description="where a cycle is first found")
    along: Name | None = Field(None, description="the parameter to vary until a cycle bifurcates; by default x")
    marks: dict[Name, Annotated[list[Number], BeforeValidator(_as_list)]] = Field({}, description="values to solve at")
    turns: Positive = Field(6, le=100, description="of a spiral to follow")
    kneading: KneadingSettings = Field(KneadingSettings(), description="the rule and the separatrix that words mean")

    @property
    def window(self) -> dict[str, tuple[float, float]]:
        return {span.parameter: (span.start, span.stop) for span in (self.x, self.y) if span}

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [span.parameter for span in (self.x, self.y) if span]
        if (self.y is None) != (self.kind == "cycles"):
            raise InputError("a branch of cycles varies x alone, and every other kind x and y; add or remove y")
        if len({self.model.parameter_name(name) for name in (*names, *self.fixed)}) < len(names) + len(self.fixed):
            raise InputError("a parameter is given twice among x, y and fixed; give it once")
        for name in (*self.marks, *([self.along] if self.along else [])):
            if name not in names:
                raise InputError(f"marks and along take {' or '.join(names)}, not {name}; change it")
        if self.near is None and self.kind not in ("homoclinic", "cycle_connection"):
            raise InputError(f"near: is missing; give a rough guess of {' and '.join(names)}")
        if self.near is not None and set(self.near) != set(names):
            raise InputError(f"near: must give exactly {' and '.join(names)}; put other parameters under fixed")
        if self.near and not all(min(ends) <= self.near[name] <= max(ends) for name, ends in self.window.items()):
            raise InputError("near: lies outside the window; move it, or widen x and y")
        self._check_word()
        return self

    def is_seeded_by(self, scan: ScanDefinition) -> bool:
        """Whether the scan's words are needed: with no guess, and on this very plane."""
        same_plane = all(getattr(self, key) == value for key, value in inherited(scan).items())
        return same_plane and self.near is None and scan.length is not None

    def _check_word(self) -> None:
        example = "'+-'" if self.kind == "homoclinic" else "'+(-)'"
        if self.word is None:
            if self.kind in ("homoclinic", "cycle_connection"):
                raise InputError(f"word: is missing; name the orbit, as in {example}")
        elif self.kind not in _WORDS:
            raise InputError(f"word: a curve of the kind {self.kind} has none; remove it")
        elif not re.fullmatch(_WORDS[self.kind], self.word):
            raise InputError(f"word: {self.word!r} does not name such an orbit; write it as in {example}")


def inherited(scan: ScanDefinition) -> dict[str, Any]:
    """The keys that a curve takes from a scan."""
    x, y = (Span(parameter=axis.parameter, start=axis.start, stop=axis.stop) for axis in (scan.x, scan.y))
    return {"model": scan.model, "x": x, "y": y, "fixed": scan.fixed, "kneading": scan.kneading}
