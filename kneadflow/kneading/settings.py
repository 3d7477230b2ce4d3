"""The settings that decide a point's result. Python calls, the command line, configs and stores all share them.

A store's fingerprint leaves defaults out, so that a new setting does not disown old stores. So no default may change.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.settings import Name, Number, Positive, Settings, Whole

MAX_LENGTH = 20_000


class OrbitSettings(Settings):
    separatrix: Literal["right", "left"] = Field("right", description="right leaves with the observable growing")
    escape_radius: Positive = Field(1e6, description="distance from the saddle that counts as infinity")


class KneadingSettings(OrbitSettings):
    length: Whole = Field(50, ge=1, le=MAX_LENGTH, description="symbols in a word")
    rule: Literal["turning_point", "winding", "section"] = Field("turning_point", description="what writes a symbol")
    section: str | None = Field(None, description="for the rule section: the expression that crosses zero")
    direction: Literal["rising", "falling"] = Field("rising", description="for the rule section: the way it crosses")
    projection: Name | None = Field(None, description="for the rule winding: the variable beside the observable")
    precision: Literal["draft", "double", "extended"] = Field("double", description="the integrator's accuracy")
    verify: bool = Field(False, description="also estimate how many leading symbols are reliable")
    refine: bool = Field(False, description="verify, and redo in extended precision the words not trusted in full")
    max_time: Positive | None = Field(None, description="time after which a word is cut short")
    max_steps: Whole = Field(100_000, ge=1, description="steps with no symbol after which a word is cut short")

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        if self.rule == "section" and self.section is None:
            raise InputError("the rule section needs an expression; add one, as in `section: z - (r - 1)`")
        if self.rule != "section" and (self.section is not None or self.direction != "rising"):
            raise InputError("section and direction belong to another rule; add `rule: section`")
        if self.rule != "winding" and self.projection is not None:
            raise InputError("projection belongs to another rule; add `rule: winding`")
        if self.refine and self.precision == "extended":
            raise InputError("refine has no precision to go on to after extended; use verify")
        return self

    @property
    def verifies(self) -> bool:
        return self.verify or self.refine


class LyapunovSettings(OrbitSettings):
    count: Whole = Field(1, ge=1, description="how many exponents, from the largest")
    time: Positive = Field(1000, le=1e9, description="over which they are averaged")
    transient: Number = Field(100, ge=0, le=1e9, description="time that passes before that")
