"""What is being explored: a model with its settings, any scan of it, and any diagrams."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.bifurcations.diagram import Diagram, open_diagram
from kneadflow.explorer.stored_scan import StoredScan
from kneadflow.explorer.view_state import MAX_LENGTH, PANELS, ViewState
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.models.loading import as_model, in_model_spelling
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.scan.kinds import USUAL_KIND
from kneadflow.scan.sources import is_scan
from kneadflow.settings.numbers import parse_number
from kneadflow.settings.ranges import Range
from kneadflow.words.reductions import REDUCTIONS
from kneadflow.words.reductions.base import WordReduction

_MARGIN = 0.2  # A parameter with no known range is shown to this share of its value on either side.


class Exploration:
    """What all pages of one explorer share: the model, its settings, any scan and diagrams, and the first view, `home`.

    A *place* is a coordinate along an axis of the plot. It is the parameter's value, or its logarithm where the scan's
    axis is logarithmic.
    """

    def __init__(
        self,
        source: Any,
        x: object = None,
        y: object = None,
        fixed: Mapping[str, float] | None = None,
        curves: Sequence[Diagram | str | Path] = (),
        workers: int = 1,
    ) -> None:
        self.workers = workers
        self.stored = StoredScan(source) if is_scan(source) else None
        scan = self.stored and self.stored.definition
        self.model: Model = scan.model if scan else as_model(source)
        if len(self.model.parameters) < 2:
            raise InputError(
                f"{self.model.name}: a plane needs two parameters; name more of its numbers under `parameters`"
            )
        own_kind = scan.kind if scan else USUAL_KIND
        own_settings = scan.settings.on_one_orbit if scan else USUAL_KIND.settings_type()
        # The other kinds of scan follow the same orbit, and otherwise have their defaults.
        orbit_keys = OrbitSettings.among(dict(own_settings))
        self.settings: dict[type[Method], Any] = {
            kind: own_settings if kind is own_kind else kind.settings_type.checked(orbit_keys)
            for kind in PANELS.values()
        }
        self._words: KneadingSettings = self.settings[USUAL_KIND]
        self.has_words = bool(self._words.triggers(self.model))
        self.panels = [name for name, kind in PANELS.items() if self.has_words or not kind.writes_words]
        self.diagrams = [each if isinstance(each, Diagram) else open_diagram(each) for each in curves]

        self.defaults = self.model.parameters | (self.stored.values if self.stored else {})
        self.defaults |= {self.model.parameter_name(name): parse_number(each) for name, each in (fixed or {}).items()}
        usual = [*(self.stored.ranges if self.stored else ()), *(self.model.explore or ())]
        given = [each and in_model_spelling(self.model, Range.checked(each, key)) for key, each in (("x", x), ("y", y))]
        # A later range replaces an earlier one, so the user's comes before the scan's, and that before the model's.
        self._ranges = {self.model.parameter_name(each.parameter): each for each in (*usual[::-1], *given) if each}
        taken = [each.parameter for each in given if each]
        candidates = dict.fromkeys([*(each.parameter for each in usual), *self.defaults])
        spare = (name for name in candidates if name not in taken)
        names = [each.parameter if each else next(spare) for each in given]
        self.home = ViewState.checked(
            {
                **{key: self.range_of(name) for key, name in zip("xy", names, strict=True)},
                **{key: getattr(self._words, key) for key in ("rule", "section", "direction")},
                "fixed": {name: value for name, value in self.defaults.items() if name not in names},
                "panels": own_kind.results_name if own_kind.results_name in self.panels else self.panels[0],
                "length": min(self._words.length, MAX_LENGTH),
            }
        )

    def range_of(self, name: str, around: float | None = None) -> Range:
        """Return a parameter's usual range in rising order. If it has none, make one about `around` or its default."""
        if span := self._ranges.get(name):
            return Range(parameter=name, start=min(span.start, span.stop), stop=max(span.start, span.stop))
        middle = self.defaults[name] if around is None else around
        margin = _MARGIN * (abs(middle) or 1)
        return Range(parameter=name, start=middle - margin, stop=middle + margin)

    def words(self, view: ViewState, length: int | None = None) -> KneadingSettings:
        """Return the settings of words under a view's symbol rule, without the keys that only other rules take."""
        keys = dict(self._words) | {"rule": view.rule, "section": view.section, "direction": view.direction}
        others = {key for rule in RULES.values() if rule.name != view.rule for key in rule.keys}
        others -= set(RULES.named(view.rule, "rule").keys)
        return KneadingSettings.checked(
            {key: keys[key] for key in keys.keys() - others} | {"length": length or view.length}
        )

    @property
    def rules(self) -> list[str]:
        """The names of the symbol rules that suit the model."""
        if not self.model.has_sides or self.model.is_map:
            return []
        suitable = []
        for name in RULES:
            with suppress(InputError):
                trial = self.home.changed(rule=name, section=self.model.variables[-1])
                if self.words(trial).triggers(self.model):
                    suitable.append(name)
        return suitable

    @property
    def reductions(self) -> list[str]:
        """The names of the reductions that can be shown for this model and these settings."""
        suitable = []
        for reduction in REDUCTIONS.values():
            with suppress(InputError):
                reduction.configured(self.model.alphabet, self.home.picture)
                if isinstance(reduction, WordReduction) or self._words.verifies:
                    suitable.append(reduction.name)
        return suitable

    def sign_of_logarithm(self, name: str) -> int:
        """Return the sign of a parameter that the scan has on a logarithmic axis, and 0 for any other parameter."""
        return self.stored.logarithmic.get(name, 0) if self.stored else 0

    def place_of(self, name: str, values: Any) -> Any:
        """Return the places at which values of a parameter lie on its axis."""
        if not (sign := self.sign_of_logarithm(name)):
            return values
        with np.errstate(all="ignore"):
            return sign * np.log10(sign * np.asarray(values, float))

    def value_at(self, name: str, places: Any) -> Any:
        """Return the values of a parameter at places on its axis."""
        sign = self.sign_of_logarithm(name)
        with np.errstate(all="ignore"):
            return sign * 10 ** (sign * np.asarray(places, float)) if sign else places

    def ends(self, span: Range) -> tuple[float, float]:
        """Return the places of a range's ends on its axis, the lower one first."""
        low, high = sorted(float(self.place_of(span.parameter, end)) for end in (span.start, span.stop))
        if not low < high:
            raise InputError(f"{span.parameter}: the scan's axis is logarithmic; keep to its sign")
        return low, high
