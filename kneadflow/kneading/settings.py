"""The settings that decide a point's word. Python calls, the command line, configs and stores all share them."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.registry import OneOf
from kneadflow.base.types import Expression
from kneadflow.kneading.critical.section import Extremes, ReturnSection
from kneadflow.kneading.critical.start import CRITICAL
from kneadflow.kneading.rules import RULES
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.starts import STARTS, Start
from kneadflow.settings.base import Settings, settings_with
from kneadflow.settings.numbers import Positive
from kneadflow.taylor.precisions import PRECISIONS, require_extended
from kneadflow.taylor.roots import watched_expressions
from kneadflow.words.settings import WordSettings

if TYPE_CHECKING:

    class _RuleKeys(Settings):
        """The keys of all symbol rules. A type checker sees this stand-in for the class that is made below."""

else:
    _RuleKeys = settings_with("RuleKeys", {name: key for rule in RULES.values() for name, key in rule.keys.items()})


class _RuleName(Settings):
    """The key that chooses the symbol rule. It has a class of its own so that it comes before the rules' keys."""

    rule: Annotated[str, OneOf(RULES)] = Field("turning_point", description="what writes a symbol")


class RuleSettings(_RuleKeys, _RuleName):
    """The choice of a symbol rule, and that rule's own keys."""

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        RULES[self.rule].check(self)
        for name, default in _RuleKeys.defaults().items():
            if name not in RULES[self.rule].keys and getattr(self, name) != default:
                owner = next(rule.name for rule in RULES.values() if name in rule.keys)
                raise InputError(f"{name} belongs to another rule; add `rule: {owner}`")
        return self


class KneadingSettings(RuleSettings, WordSettings, OrbitSettings):
    """All the settings that decide a word: those of the orbit, the length, the symbol rule and the accuracy."""

    __hash__ = OrbitSettings.__hash__

    critical: Extremes | None = CRITICAL.key[1]
    precision: Annotated[str, OneOf(PRECISIONS)] = Field("double", description="the integrator's accuracy")
    verify: bool = Field(False, description="also estimate how many leading symbols are reliable")
    refine: bool = Field(False, description="verify, and redo in extended precision the words not trusted in full")
    max_time: Positive | None = Field(None, description="the time after which a word is cut short")

    @model_validator(mode="after")
    def _check_refining(self) -> Self:
        if self.refine and self.precision == "extended":
            raise InputError("refine has no precision to go on to after extended; use verify")
        return self

    @model_validator(mode="after")
    def _check_critical(self) -> Self:
        if self.critical and self.rule != RuleSettings.defaults()["rule"]:
            raise InputError("critical and rule each say what writes a symbol; give only one")
        if self.critical and (others := [start.name for start in STARTS.values() if start.is_requested(self)]):
            raise InputError(f"critical and {others[0]} each say where the orbit starts; give only one")
        return self

    def start_of(self, model: Model) -> Start:
        return CRITICAL if self.critical else super().start_of(model)

    def followed(self, model: Model) -> Model:
        model = super().followed(model)
        return model.without_symbols() if self.critical else model

    def section_of(self, model: Model) -> ReturnSection | None:
        """The section of the return map whose critical orbit is followed, if any is."""
        return ReturnSection.of(model, self.critical) if self.critical else None

    @property
    def verifies(self) -> bool:
        return self.verify or self.refine

    def expressions(self, model: Model) -> tuple[Expression, ...]:
        return tuple(watched_expressions(self.triggers(model)))

    def triggers(self, model: Model) -> tuple[Trigger, ...]:
        """Return the triggers that write the model's symbols.

        Raise an InputError if the rule or the precision does not suit the model.
        """
        return _triggers(self, model)


@lru_cache(maxsize=64)
def _triggers(settings: KneadingSettings, model: Model) -> tuple[Trigger, ...]:
    has_rule = model.has_sides and not model.is_map
    if not has_rule and settings.rule != RuleSettings.defaults()["rule"]:
        raise InputError(f"rule: needs a flow with an `observable` and no `events`, unlike {model.name}; remove it")
    if section := settings.section_of(model):
        triggers = section.triggers(model)
    else:
        triggers = RULES[settings.rule].triggers(model, settings) if has_rule else model.triggers
    if settings.refine or settings.precision == "extended":
        if model.resets:
            raise InputError("precision: extended cannot locate resets; use double with verify")
        require_extended([*model.field, *watched_expressions(triggers)])
    return triggers
