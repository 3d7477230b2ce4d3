"""What is being explored: a model with its settings, any scan of it, and any diagrams."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.log import logger
from kneadflow.base.types import Device
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.views.choices import critical_extremes, reductions_of
from kneadflow.explorer.views.diagrams import Diagrams
from kneadflow.explorer.views.first_ranges import changing_spans, span_around
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.explorer.views.stored_scan import StoredScan
from kneadflow.explorer.views.view_state import ATTRACTORS, CRITICAL, MAX_LENGTH, MAXIMA, PANELS, WORDS, ViewState
from kneadflow.kneading.rules import RULES
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.methods.base import Method
from kneadflow.models.loading import as_model, in_model_spelling, observable_text
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.scan.sources import is_scan
from kneadflow.settings.numbers import parse_number
from kneadflow.simd.devices import target_of

log = logger(__name__)


class Exploration:
    """What all pages of an explorer share: the model, its settings, any scan, diagrams, and the first view, `home`."""

    def __init__(
        self,
        source: Any,
        x: object = None,
        y: object = None,
        fixed: Mapping[str, float] | None = None,
        curves: Sequence[Diagram | str | Path] = (),
        workers: int = 1,
        panel: str | None = None,
        device: Device = "cpu",
    ) -> None:
        self.workers = workers
        self.device = device
        target_of(device)  # A missing card is better reported in the terminal than on the page.
        self.stored = StoredScan(source) if is_scan(source) else None
        self.model: Model = self.stored.definition.model if self.stored else as_model(source)
        if not self.model.parameters:
            raise InputError(f"{self.model.name}: has nothing to vary; name some of its numbers under `parameters`")
        self.diagrams = Diagrams(self.model.name, curves)
        self.defaults = self.model.parameters | (self.stored.values if self.stored else {})
        self._fixed = {self.model.parameter_name(name): parse_number(each) for name, each in (fixed or {}).items()}
        self.defaults |= self._fixed

        self.settings = self._settings_of_panels()
        self.has_words = bool(self.settings[WORDS].triggers(self.model))
        own_extremes = [f"{kind}={text}" for kind, text in (self.settings[CRITICAL].critical or {}).items()]
        usual_extremes = critical_extremes(self.settings[CRITICAL].followed(self.model), self.defaults)
        self.extremes = list(dict.fromkeys([*own_extremes, *usual_extremes]))
        is_offered = {WORDS: self.has_words, CRITICAL: bool(self.extremes), MAXIMA: False}
        self.panels = [name for name in PANELS if is_offered.get(name, True)]
        given = [
            each and in_model_spelling(self.model, ViewSpan.checked(each, key)) for key, each in (("x", x), ("y", y))
        ]
        self.home = self._choose_first_view(given, self._first_panel(panel, has_y=bool(y)))
        for reason in self.diagrams.left_out(self.home):
            log.warning(f"kneadflow: warning: curves: {reason}")

    def _settings_of_panels(self) -> dict[str, Any]:
        """The scan's own settings for its panel. The others follow the same orbit, and otherwise have defaults."""
        own = self.stored.definition.settings.on_one_orbit if self.stored else OrbitSettings()
        orbit_keys = OrbitSettings.among(dict(own))
        settings = {name: kind.settings_type.checked(orbit_keys) for name, kind in PANELS.items()}
        settings[CRITICAL] = KneadingSettings(backward=own.backward, escape_radius=own.escape_radius)
        if self.stored:
            settings[self.stored.panel] = own
        return settings | {MAXIMA: settings[ATTRACTORS]}

    def _first_panel(self, wanted: str | None, *, has_y: bool) -> str:
        model = self.model
        offered = [*self.panels, MAXIMA] if len(model.parameters) > 1 else [MAXIMA]
        if wanted not in (None, *offered):
            raise InputError(f"panel: {model.name} has no {wanted!r}; {suggestion(str(wanted), offered)}")
        if has_y and MAXIMA in (wanted, offered[0]):
            raise InputError("y: a bifurcation diagram has only one parameter; give its range as x")
        if wanted or len(offered) == 1:
            return wanted or MAXIMA
        if self.stored:
            is_line = self.stored.panel == ATTRACTORS and len(self.stored.axes) == 1
        else:
            is_line = len(model.explore or ()) == 1
        return MAXIMA if is_line and not has_y else self._usual_panel

    @property
    def _usual_panel(self) -> str:
        if self.stored:
            return self.stored.panel
        return WORDS if self.has_words else ATTRACTORS

    def _choose_first_view(self, given: list[Any], panel: str) -> ViewState:
        model = self.model
        if panel == MAXIMA:
            given = given[:1]
        usual = [*(self.stored.spans if self.stored else ()), *map(ViewSpan.checked, model.explore or ())]
        if not usual and not all(given) and panel in (ATTRACTORS, MAXIMA):
            usual = changing_spans(model, self.settings[ATTRACTORS], self.defaults)
        # A later range replaces an earlier one, so the user's comes before the scan's, and that before the model's.
        self._spans = {model.parameter_name(each.parameter): each for each in (*usual[::-1], *given) if each}
        names = self._first_axes(given, usual)
        words = self.settings[CRITICAL if panel == CRITICAL else WORDS]
        return ViewState.checked(
            {
                "x": self.span_of(names[0]),
                "y": self.span_of(names[1]) if names[1:] else None,
                "fixed": {name: value for name, value in self.defaults.items() if name not in names},
                "panels": self._usual_panel if panel == MAXIMA else panel,
                "length": min(words.length, MAX_LENGTH),
                **{key: getattr(self.settings[WORDS], key) for key in ("rule", "section", "direction")},
                "extremes": self.extremes[0] if self.extremes else None,
                "box": self.stored and self.stored.box,
            }
        )

    def _first_axes(self, given: list[Any], usual: list[ViewSpan]) -> list[str]:
        """Name each axis's parameter. One that was not given is the next with a usual range, or else the model's next.

        A parameter whose value the user has fixed comes last.
        """
        with_ranges = [self.model.parameter_name(each.parameter) for each in usual]
        candidates = sorted(dict.fromkeys([*with_ranges, *self.defaults]), key=lambda name: name in self._fixed)
        taken = [each.parameter for each in given if each]
        spare = (name for name in candidates if name not in taken)
        return [each.parameter if each else next(spare) for each in given]

    def span_of(self, name: str, around: float | None = None) -> ViewSpan:
        """Return a parameter's usual range in rising order. If it has none, make one about `around` or its default."""
        if span := self._spans.get(name):
            start, stop = sorted((span.start, span.stop))
            return ViewSpan(parameter=name, start=start, stop=stop, scale=span.scale)
        return span_around(name, self.defaults[name] if around is None else around)

    def on_axes(self, view: ViewState, names: Sequence[str], last_spans: Mapping[str, ViewSpan]) -> ViewState:
        """Turn a view to other axes. A parameter that leaves them is fixed at the click, or else at the middle.

        One that returns gets the range that it had last, moved if need be to hold its value.
        """
        values = view.point(view.at or view.middle)
        if len(set(names)) < len(names):
            names = view.names[::-1] if view.y else [names[0], next(iter(view.fixed))]
        if not set(names) <= set(values):
            return view
        old = {name: span.holding(values[name]) for name, span in last_spans.items()}
        old |= {span.parameter: span for span in view.spans}
        x, *y = (old.get(name) or self.span_of(name, values[name]) for name in names)
        fixed = {name: value for name, value in values.items() if name not in names}
        at = tuple(values[name] for name in names) if view.at else None
        return view.changed(x=x, y=y[0] if y else None, heights=None, fixed=fixed, at=at)

    def checked(self, view: ViewState) -> ViewState:
        """Return the view, or raise an InputError if it does not suit the model."""
        for key in ("panels", "beside"):
            if (panel := getattr(view, key)) not in (None, *self.panels):
                raise InputError(f"{key}: there is no panel {panel!r}; {suggestion(panel, self.panels)}")
        # The orbit needs the settings of words under any panel, and the menus need those of panels that are hidden.
        self.words(view).triggers(self.model)
        for panel in filter(None, dict.fromkeys([view.panels, view.beside, *view.shown_panels])):
            shown = view.picture(panel).show
            reductions = reductions_of(self.method(view, panel))
            if shown is not None and shown not in reductions:
                raise InputError(f"show: there is no {shown!r}; {suggestion(shown, reductions)}")
        for key in ("across", "up", "series"):
            if (text := getattr(view, key)) not in (None, *self.quantities(view)):
                raise InputError(f"{key}: the orbit has no {text!r}; {suggestion(text, self.quantities(view))}")
        return view

    def method(self, view: ViewState, panel: str, length: int | None = None) -> Method:
        """Return the method that computes a panel of a view, with words of this `length` in place of the view's."""
        panel = view.kind_of(panel)
        kind = PANELS[panel]
        settings = self.words(view, length, panel) if kind.writes_words else self.settings[panel]
        return kind(self.model, settings).on(self.device)

    def words(self, view: ViewState, length: int | None = None, panel: str = WORDS) -> KneadingSettings:
        """Return the settings of words under a view's symbol rule, without the keys that only other rules take."""
        keys = dict(self.settings[panel]) | {"length": length or view.length}
        if panel == CRITICAL:
            return KneadingSettings.checked(keys | {"critical": [view.extremes]})
        keys |= {"rule": view.rule, "section": view.section, "direction": view.direction}
        others = {key for rule in RULES.values() if rule.name != view.rule for key in rule.keys}
        others -= set(RULES.named(view.rule, "rule").keys)
        return KneadingSettings.checked({key: keys[key] for key in keys.keys() - others})

    @cached_property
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

    def observable(self, view: ViewState) -> str:
        """The text of the expression that a view's words or peaks are about."""
        if view.word_panel == CRITICAL:
            return str(view.extremes).partition("=")[2]
        return (not view.word_panel and self.settings[ATTRACTORS].observable) or observable_text(self.model)

    def heights_label(self, view: ViewState) -> str:
        """The label of a bifurcation diagram's vertical axis."""
        return f"{'iterates' if self.model.is_map else 'maxima'} of {self.observable(view)[:40]}"

    def quantities(self, view: ViewState) -> list[str]:
        """The texts of the expressions that can be drawn of an orbit."""
        return list(dict.fromkeys([*self.model.variables, self.observable(view)]))
