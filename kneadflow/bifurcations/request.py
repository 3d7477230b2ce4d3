"""The keys of a request for a curve, which is all that a kind of curve knows of its settings."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import ModelField, in_model_spelling
from kneadflow.settings.base import Name, Settings, as_list
from kneadflow.settings.numbers import Number, Positive, Whole
from kneadflow.settings.ranges import Range


class CurveRequest(Settings):
    """The keys, before `CurveSettings` checks them against the kind."""

    kind: str
    model: ModelField = Field(description="a built-in name, the path of a model file, or a model's keys")
    x: Range = Field(description="the range of the first parameter, as in r=10:130")
    y: Range | None = Field(None, description="the range of the second; a branch of cycles has none")
    fixed: dict[Name, Number] = Field({}, description="other parameters, where they differ from the model's defaults")
    near: dict[Name, Number] | None = Field(
        None,
        description="a rough guess of a point on the curve; a word or a chart of cycles can stand in for it",
    )
    word: Annotated[str, BeforeValidator(lambda word: str(word).replace("−", "-"))] | None = Field(
        None, description="the word of a loop, such as '+-', or of a connection, such as '+(-)'"
    )
    equilibrium: Literal["side", "saddle"] = Field(
        "side",
        description="whose Hopf bifurcation is meant; with side, the saddle's counts only if no other has one near",
    )
    start: Literal["attractor", "hopf"] = Field(
        "attractor", description="the first cycle: a stable one that an orbit settles on, or one born nearby"
    )
    switch: bool = Field(False, description="for cycles: at each pitchfork, also follow the asymmetric branch")
    along: Name | None = Field(
        None, description="the parameter to vary until that cycle bifurcates; by default both x and y"
    )
    windows: Whole = Field(
        8, ge=1, le=1000, description="without `near`: the number of windows of stable cycles whose rims are traced"
    )
    marks: dict[Name, Annotated[list[Number], BeforeValidator(as_list, json_schema_input_type=float | list[float])]] = (
        Field({}, description="parameter values at which to solve exactly")
    )
    crop: Annotated[list[Range], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = Field(
        [], description="the ranges within x and y to which the curve is cut, as in r=20:40"
    )
    turns: Positive = Field(6, le=100, description="the number of turns of a spiral to follow")
    kneading: KneadingSettings = Field(
        KneadingSettings(), description="the orbit that gives first guesses, and the rule for words"
    )
    tolerances: Tolerances = Field(Tolerances(), description="the tolerances and limits of the continuation")

    @property
    def region(self) -> dict[str, tuple[float, float]]:
        return {span.parameter: (span.start, span.stop) for span in (self.x, self.y) if span}

    @field_validator("x", "y", "fixed", "near", "along", "marks")
    @classmethod
    def _as_the_model_spells(cls, value: Any, info: ValidationInfo) -> Any:
        return in_model_spelling(info.data.get("model"), value)

    @field_validator("crop")
    @classmethod
    def _each_as_the_model_spells(cls, spans: list[Range], info: ValidationInfo) -> list[Range]:
        return [in_model_spelling(info.data.get("model"), span) for span in spans]
