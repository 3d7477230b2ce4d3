"""The fields and menus of the page, and how a view is shown in them."""

from typing import Any

from bokeh import models

from kneadflow.explorer.page.fields import NONE, as_digits, as_text, edited
from kneadflow.explorer.page.sketches import drawn_quantities
from kneadflow.explorer.page.widgets import button, column, heading, row
from kneadflow.explorer.views.choices import curve_kinds, reductions_of
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.explorer.views.view_state import CRITICAL, FIXED, WORDS, ViewState
from kneadflow.parser.names import in_greek

_COLOURS = ("turbo", "viridis", "magma", "twilight", "cet_rainbow4", "cet_fire", "gray")
_OF_RANGES = ("x range", "y range", "x log", "y log")
_ACTIONS = {
    "curve": "Continue it from the click",
    "t_point": "Refine the T-point",
    "loops": "Find all loops in view",
    "diagram": "Save the curves",
    "clear": "Clear",
}


class Controls:
    """The widgets that hold the keys of a view, by their names, and the buttons that solve for curves.

    A widget that is named after a key of `ViewState` holds just that key.
    """

    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        self.widgets: dict[str, Any] = {}
        self._presented: dict[str, Any] = {}
        self._last_spans: dict[str, ViewSpan] = {}
        self._kinds = list[str]()
        self._plane_of_kinds: object = None
        self.buttons = {name: button(name, label) for name, label in _ACTIONS.items()}
        self.overlay = models.Checkbox(label="Show diagrams", active=True, name="overlay", margin=(6, 8))
        self.sidebar = [
            self._build_axes(),
            self._build_panels(),
            self._build_words(),
            self._build_curves(),
            self.overlay,
            self._build_fixed(),
            heading("Coexisting attractors"),
            self._field("box", "Box of starts", placeholder="automatic, or as in x=-3:3 y=0:1"),
        ]
        self.of_orbit = row(
            self._menu("across", "Horizontal"), self._menu("up", "Vertical"), self._menu("series", "Series")
        )

    def _menu(self, name: str, title: str, options: list[Any] | None = None) -> Any:
        return self._added(models.Select(name=name, title=title, options=options or []))

    def _field(self, name: str, title: str, **more: Any) -> Any:
        return self._added(models.TextInput(name=name, title=title, max_length=200, **more))

    def _added(self, widget: Any) -> Any:
        widget.update(sizing_mode="stretch_width", margin=(3, 8), min_width=50)
        return self.widgets.setdefault(widget.name, widget)

    def _build_axes(self) -> Any:
        names = list(self._exploration.model.parameters)
        others = [(name, name) for name in names if len(names) > 1]
        menus = row(self._menu("x axis", "Across", names), self._menu("y axis", "Up", [*others, (NONE, "maxima")]))
        ranges = []
        for key in "xy":
            name = f"{key} log"
            self.widgets[name] = models.Checkbox(label="log", name=name, align="end", margin=(3, 8, 9, 0))
            ranges.append(row(self._field(f"{key} range", "", placeholder="fits them"), self.widgets[name]))
        return column(heading("View"), menus, *ranges, self._field("point", "", placeholder="click, or type it"))

    def _build_fixed(self) -> Any:
        fields = [self._field(FIXED + name, name) for name in self._exploration.model.parameters]
        for field in fields:
            field.update(sizing_mode=None, width=104)
        grid = models.Row(*fields, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})
        self._of_fixed = column(heading("Other parameters"), grid)
        return self._of_fixed

    def _build_panels(self) -> Any:
        panels = self._exploration.panels
        beside = [(NONE, "nothing"), *((name, name) for name in panels)]
        self._of_panels = column(
            heading("Picture"),
            row(self._menu("panels", "Panel", list(panels)), self._menu("show", "Show")),
            row(self._menu("beside", "Beside it", beside), self._menu("beside_show", "Show")),
            self._menu("colours", "Colours"),
        )
        return self._of_panels

    def _build_words(self) -> Any:
        exploration = self._exploration
        lengths = row(
            self._field("length", "Symbols"),
            self._field("window", "Window", placeholder="auto"),
            self._field("q", "q"),
        )
        rule = self._menu("rule", "Rule", list(exploration.rules))
        self._section = row(
            self._field("section", "Section"), self._menu("direction", "Direction", ["rising", "falling"])
        )
        extremes = [(text, text.replace("=", " of ", 1)) for text in exploration.extremes]
        critical = self._menu("extremes", "Return map on each", extremes)
        self._of_words = column(heading("Words"), lengths, rule, self._section, critical)
        return self._of_words

    def _build_curves(self) -> Any:
        buttons = self.buttons
        self.kind = models.Select(name="kind", title="Curve", sizing_mode="stretch_width", margin=(3, 8))
        buttons["clear"].sizing_mode = None  # With half of the row, its neighbour would not have room for its label.
        solving = (buttons[name] for name in ("curve", "t_point", "loops"))
        self._of_curves = column(
            heading("Bifurcations"), self.kind, *solving, row(buttons["diagram"], buttons["clear"])
        )
        return self._of_curves

    @property
    def values(self) -> dict[str, Any]:
        return {name: each.active if name.endswith(" log") else each.value for name, each in self.widgets.items()}

    @property
    def _edits(self) -> dict[str, Any]:
        """The values that the user has changed since a view was presented."""
        return {name: value for name, value in self.values.items() if value != self._presented.get(name, value)}

    def present(self, view: ViewState, *, keeps_edits: bool = False) -> None:
        """Set every widget to a view, and hide those that it does not use.

        With `keeps_edits`, what the user has entered stays, but for the ranges.
        """
        widgets = self.widgets
        kept = {name: self._presented[name] for name in self._edits if keeps_edits and name not in _OF_RANGES}
        self._last_spans |= {span.parameter: span for span in view.spans}
        values = {key: as_text(value) for key, value in view if key in widgets}
        values |= self._offer(view)
        values |= {FIXED + name: as_text(value) for name, value in view.fixed.items()}
        values["point"] = ", ".join(map(as_text, view.at or ()))
        widgets["point"].title = f"Point ({', '.join(map(in_greek, view.names))})"
        for key, span in (("x", view.x), ("y", view.y)):
            ends = (span.start, span.stop) if span else view.heights or ()
            values[f"{key} axis"] = span.parameter if span else NONE
            values[f"{key} range"] = ":".join(as_digits(end, view.digits) for end in ends)
            widgets[f"{key} range"].title = f"Range of {in_greek(span.parameter) if span else 'the maxima'}"
            widgets[f"{key} log"].update(active=bool(span and span.sign), visible=bool(span))
        for name, value in values.items():
            if name not in kept:
                widgets[name].value = value
        self._presented = self.values | kept
        self._arrange(view)

    def _offer(self, view: ViewState) -> dict[str, str]:
        """Fill the menus that depend on a view, and return the choice in those for which it may hold None."""
        exploration = self._exploration
        widgets = self.widgets
        chosen = dict(zip(("across", "up", "series"), drawn_quantities(exploration, view), strict=True))
        for key in chosen:
            widgets[key].options = exploration.quantities(view)
        for key, panel in (("show", view.panels), ("beside_show", view.beside)):
            if panel:
                widgets[key].options = reductions_of(exploration.method(view, panel))
                chosen[key] = getattr(view, key) or widgets[key].options[0]
        colours = dict.fromkeys([*_COLOURS, view.colours or _COLOURS[0]])
        widgets["colours"].options = [(NONE, "usual"), *((name, name) for name in colours)]
        if (view.names, view.fixed) != self._plane_of_kinds:
            self._plane_of_kinds = view.names, view.fixed
            self._kinds = curve_kinds(exploration.model, view)
        kinds = self._kinds
        self.kind.options = [(name, name.replace("_", " ")) for name in kinds if name != "t_point"]
        if kinds and self.kind.value not in kinds:
            self.kind.value = kinds[0]
        return chosen

    def _arrange(self, view: ViewState) -> None:
        widgets = self.widgets
        model = self._exploration.model
        kinds = self._kinds
        for name in model.parameters:
            widgets[FIXED + name].visible = name in view.fixed
        self._of_fixed.visible = bool(view.fixed)
        self._of_panels.visible = view.y is not None
        widgets["beside_show"].visible = view.beside is not None
        self._of_words.visible = view.word_panel is not None
        widgets["rule"].visible = WORDS in view.shown_panels and bool(self._exploration.rules)
        widgets["extremes"].visible = CRITICAL in view.shown_panels
        self.offer_section()
        self._of_curves.visible = bool(kinds)
        self.buttons["t_point"].visible = "t_point" in kinds
        self.buttons["loops"].visible = "homoclinic" in kinds and bool(model.saddle_guess)
        widgets["across"].visible = widgets["up"].visible = len(model.variables) > 1

    def offer_section(self) -> None:
        """Show the fields of the rule `section` while it is chosen, which is before any view can have that rule."""
        rule = self.widgets["rule"]
        self._section.visible = rule.visible and rule.value == "section"

    def read(self, view: ViewState) -> ViewState:
        """Return the view that was last presented, with what the user has changed since."""
        values = self.values
        edits = self._edits
        if edits.keys() & {"x axis", "y axis"}:
            names = [name for name in (values["x axis"], values["y axis"]) if name != NONE]
            return self._exploration.on_axes(view, names, self._last_spans)
        return edited(self._exploration, view, values, edits)

    def in_own_words(self, error: str) -> str:
        """Name in an error the widget at fault by its title, where it names a key."""
        key, colon, cause = error.partition(": ")
        title = getattr(self.widgets.get(key), "title", None)
        return f"{title}: {cause}" if title and colon else error
