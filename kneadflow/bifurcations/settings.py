"""Which curves are wanted, as a config, the command line or a call says."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from kneadflow.base.errors import InputError
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import ModelField, respelled
from kneadflow.settings.base import Name, Settings, as_list
from kneadflow.settings.numbers import Number, Positive, Whole
from kneadflow.settings.ranges import Range

Kind = Literal[
    "t_point",
    "homoclinic",
    "fold",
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
_NOT_OF_THE_SEPARATRIX = ("fold", "pitchfork", "hopf", "cycles", "cycle_fold", "cycle_pitchfork", "period_doubling")
MAX_DEPTH = 30
_SETTLING = r"[+-]{0,64}\([+-]{1,16}\)"
_WORDS = {"homoclinic": r"[+-]{1,200}", "cycle_connection": _SETTLING}
_WORDS |= dict.fromkeys(("t_point", "focus_homoclinic", "focus_heteroclinic"), r"[+-]{0,64}\([+-]\)")


class CurveSettings(Settings):
    kind: Kind = Field(description="which curve is wanted")
    model: ModelField = Field(description="a built-in name, the path of a model file, or a model's keys")
    x: Range = Field(description="the range of the first parameter, as in r=10:130")
    y: Range | None = Field(None, description="the range of the second; a branch of cycles has none")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")
    near: dict[Name, Number] | None = Field(
        None, description="a rough guess of a point on the curve; without it, every curve with the word is traced"
    )
    word: Annotated[str, BeforeValidator(lambda word: str(word).replace("−", "-"))] | None = Field(
        None, description="the word of a loop, such as '+-', or of a connection, such as '+(-)'"
    )
    equilibrium: Literal["side", "saddle"] = Field("side", description="whose Hopf bifurcation is meant")
    start: Literal["attractor", "hopf"] = Field(
        "attractor", description="the first cycle: the one that the separatrix settles on, or the one born nearby"
    )
    switch: bool = Field(False, description="for cycles: at each pitchfork, also follow the asymmetric branch")
    along: Name | None = Field(None, description="the parameter to vary until that cycle bifurcates; by default x")
    marks: dict[Name, Annotated[list[Number], BeforeValidator(as_list, json_schema_input_type=float | list[float])]] = (
        Field({}, description="parameter values at which to solve exactly")
    )
    turns: Positive = Field(6, le=100, description="the number of turns of a spiral to follow")
    kneading: KneadingSettings = Field(KneadingSettings(), description="the rule and the separatrix that words mean")
    tolerances: Tolerances = Field(Tolerances(), description="the tolerances and limits of the continuation")

    @property
    def region(self) -> dict[str, tuple[float, float]]:
        return {span.parameter: (span.start, span.stop) for span in (self.x, self.y) if span}

    @field_validator("x", "y", "fixed", "near", "along", "marks")
    @classmethod
    def _as_the_model_spells(cls, value: Any, info: ValidationInfo) -> Any:
        return respelled(info.data.get("model"), value)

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
        if self.near and not all(min(ends) <= self.near[name] <= max(ends) for name, ends in self.region.items()):
            raise InputError("near: lies outside the region; move it, or widen x and y")
        if not self.kneading.start_of(self.model).at_saddle and self.kind not in _NOT_OF_THE_SEPARATRIX:
            raise InputError(f"kneading.start: a curve of the kind {self.kind} is about the separatrix; remove it")
        if self.switch and self.kind != "cycles":
            raise InputError("switch: belongs to a branch of cycles; remove it")
        self._check_word()
        return self

    def _check_word(self) -> None:
        example = "'+-'" if self.kind == "homoclinic" else "'+(-)'"
        if self.word is None:
            if self.kind in ("homoclinic", "cycle_connection"):
                raise InputError(f"word: is missing; name the orbit, as in {example}")
        elif self.kind not in _WORDS:
            raise InputError(f"word: a curve of the kind {self.kind} has none; remove it")
        elif not re.fullmatch(_WORDS[self.kind], self.word):
            raise InputError(f"word: {self.word!r} does not name such an orbit; write it as in {example}")


class LoopSettings(Settings):
    as_text = True

    depth: Whole = Field(6, ge=1, le=MAX_DEPTH, description="the most symbols in the word of a loop")
    seams: bool = Field(False, description="also give the edges that are no loops, as curves of the kind seam")

    @model_validator(mode="before")
    @classmethod
    def _from_depth(cls, data: Any) -> Any:
        return {} if str(data).lower() == "true" else {"depth": data} if isinstance(data, str | int) else data
