"""The page's controls and layout, and the few lines that run in the browser."""

from fractions import Fraction
from importlib.resources import files
from typing import Any

from bokeh import events, models

from kneadflow.explorer import texts
from kneadflow.explorer.exploration import Exploration
from kneadflow.explorer.plots import OrbitPlots, Planes
from kneadflow.explorer.view_state import BOTH, ViewState

ACTIONS = {
    "t_point": "Refine the T-point",
    "loop": "Continue the homoclinic curve",
    "loops": "Find all loops in view",
    "clear": "Clear what was found",
    "home": "Reset the view",
    "picture": "Save the picture",
    "config": "Config for a cluster",
}
_COLOURS = ("turbo", "viridis", "magma", "twilight", "cet_rainbow4", "cet_fire", "gray")
_USUAL_COLOURS = "usual"
_LONG_NUMBER = 15  # A number with more characters than this is shown as a fraction, if it equals a simple one.
_STYLE = files(__package__).joinpath("page.css").read_text()
_BORDER = "1px solid #dde1e6"
_SIDEBAR_COLOUR = "#f7f8fa"
# Messages float over the plot, so that a long one never changes the size of the view.
_OVER_THE_PLOT = {
    "position": "absolute",
    "top": "12px",
    "left": "68px",
    "right": "12px",
    "z-index": "5",
    "pointer-events": "none",
}
_SET_ADDRESS = 'history.replaceState(null, "", location.pathname + address.value)'
_DOWNLOAD = """
const [name, , content] = cb_obj.value.split(" ")
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))]))
link.download = name
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 60000)
"""
# The server hears of the pointer at most 25 times a second.
_SEND_POINTER = """
window.pointerPlace = `${cb_obj.x} ${cb_obj.y}`
window.pointerTimer ??= setTimeout(() => { pointer.value = window.pointerPlace; window.pointerTimer = null }, 40)
"""
_SAY_IF_LOST = """message.text = '<span class="notice failure">kneadflow has stopped, or is out of reach</span>'"""


def _text(html: str = "", name: str | None = None, **options: Any) -> Any:
    options = {"sizing_mode": "stretch_width", "margin": (2, 8)} | options
    return models.Div(text=html, name=name, disable_math=True, stylesheets=[_STYLE], **options)


def _row(*children: Any) -> Any:
    return models.Row(*children, sizing_mode="stretch_width")


def _heading(text: str) -> Any:
    return _text(texts.heading(text), margin=(12, 8, 0, 8))


class Page:
    """The Bokeh models of one page: its controls, plots and texts, and their layout."""

    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        names = list(exploration.model.parameters)
        self.planes = Planes(exploration)
        self.orbit = OrbitPlots(exploration)
        self.controls: dict[str, Any] = {}
        select = self._select
        entry = self._entry
        self.axes = [select(f"{key} axis", title, names) for key, title in (("x", "Across"), ("y", "Up"))]
        self.fixed = {name: entry(f"fixed.{name}", name) for name in names}
        panels = list(exploration.panels)
        if exploration.has_words:
            panels.insert(1, BOTH)
        colours = [_USUAL_COLOURS, *_COLOURS]
        reduction = _row(select("show", "Show", exploration.reductions), entry("q", "q"))
        symbols = _row(entry("length", "Symbols"), entry("window", "Window", placeholder="follows"))
        rule = select("rule", "Rule", exploration.rules or [exploration.home.rule], visible=bool(exploration.rules))
        self._section = _row(entry("section", "Section"), select("direction", "Direction", ["rising", "falling"]))
        self._word_controls = models.Column(
            _heading("Words"),
            reduction,
            symbols,
            rule,
            self._section,
            select("colours", "Colours", colours),
            sizing_mode="stretch_width",
        )
        self.buttons = {
            name: models.Button(label=label, name=name, sizing_mode="stretch_width", margin=(3, 8))
            for name, label in ACTIONS.items()
        }
        self.overlay = models.Checkbox(label="Show diagrams", active=True, name="overlay", margin=(6, 8))
        self.message = _text(name="message", sizing_mode=None, styles=_OVER_THE_PLOT)
        self.progress = _text(name="progress", align="center", sizing_mode=None)
        hint = texts.message("Drag to pan, scroll to zoom, and click to see an orbit.")
        self.readout = _text(hint, "readout", height=22, styles={"overflow": "hidden", "line-height": "22px"})
        self.facts = _text(name="facts", min_height=76)
        self.legends = {name: _text(name=f"{name} key", height=40, margin=(0, 8)) for name in self.planes.plots}
        # These hidden inputs carry text between the server and the scripts in the browser.
        self.address, self.download, self.pointer = (
            models.TextInput(name=name, visible=False) for name in ("address", "download", "pointer")
        )
        self._panels = {
            name: models.Column(plot, self.legends[name], sizing_mode="stretch_both")
            for name, plot in self.planes.plots.items()
        }
        self.root = self._layout(select("panels", "Panels", panels))
        self._add_scripts()

    def _select(self, name: str, title: str, options: list[str], **more: Any) -> Any:
        return self._control(models.Select(name=name, title=title, options=options, **more))

    def _entry(self, name: str, title: str, **more: Any) -> Any:
        return self._control(models.TextInput(name=name, title=title, max_length=200, **more))

    def _control(self, widget: Any) -> Any:
        widget.update(sizing_mode="stretch_width", margin=(3, 8), min_width=60)
        return self.controls.setdefault(widget.name, widget)

    def _layout(self, panels: Any) -> Any:
        buttons = self.buttons
        model = self._exploration.model
        solving = []
        if model.has_sides and model.saddle_guess:
            solving = [_heading("Bifurcations"), *(buttons[name] for name in ("t_point", "loop", "loops", "clear"))]
        side = {
            "sizing_mode": "stretch_height",
            "styles": {"overflow-y": "auto", "overflow-x": "hidden", "background": _SIDEBAR_COLOUR},
        }
        left = models.Column(
            _heading("Plane"), _row(*self.axes), *self.fixed.values(), panels, self._word_controls,
            *solving, self.overlay, width=248, **side,
        )  # fmt: skip
        middle = models.Column(
            models.Row(*self._panels.values(), sizing_mode="stretch_both"),
            self.readout,
            self.message,
            sizing_mode="stretch_both",
            margin=(8, 0, 4, 0),
        )
        right = models.Column(
            _heading("Orbit"), self.facts, self.orbit.portrait, self.orbit.series,
            sizing_mode="stretch_height", styles={"width": "max(260px, 23vw)", "border-left": _BORDER},
        )  # fmt: skip
        for name in ("home", "picture", "config"):
            buttons[name].update(sizing_mode=None, margin=(6, 4))
        title_style = {"font-size": "17px", "overflow": "hidden", "white-space": "nowrap", "min-width": "0"}
        title = _text(texts.title(model.name), align="center", styles=title_style)
        top = models.Row(
            title, self.progress, buttons["home"], buttons["picture"], buttons["config"],
            self.address, self.download, self.pointer, sizing_mode="stretch_width", styles={"border-bottom": _BORDER},
        )  # fmt: skip
        body = models.Row(left, middle, right, sizing_mode="stretch_both", styles={"min-height": "0"})
        whole = {"height": "100vh", "overflow": "hidden"}  # A scroll bar would change the size of the view.
        return models.Column(top, body, sizing_mode="stretch_width", styles=whole)

    def _add_scripts(self) -> None:
        self.on_ready = models.CustomJS(code=_SET_ADDRESS, args={"address": self.address})
        self.address.js_on_change("value", self.on_ready)
        self.download.js_on_change("value", models.CustomJS(code=_DOWNLOAD))
        for plot in self.planes.plots.values():
            plot.js_on_event(events.MouseMove, models.CustomJS(code=_SEND_POINTER, args={"pointer": self.pointer}))
        self.on_lost = models.CustomJS(code=_SAY_IF_LOST, args={"message": self.message})

    def present(self, view: ViewState) -> None:
        """Set every control, and the ranges of the plots, to a view."""
        for select, name in zip(self.axes, view.names, strict=True):
            select.value = name
        for name, entry in self.fixed.items():
            entry.value = _as_text(view.fixed.get(name, self._exploration.defaults[name]))
        for key in ("panels", "show", "q", "length", "window", "rule", "section", "direction"):
            self.controls[key].value = _as_text(getattr(view, key))
        self.controls["colours"].value = _as_text(view.colours) or _USUAL_COLOURS
        if view.colours and view.colours not in (options := self.controls["colours"].options):
            self.controls["colours"].options = [*options, view.colours]
        self.planes.look_at(view)

    def arrange(self, view: ViewState) -> None:
        """Hide the controls and panels that a view does not use."""
        for name, entry in self.fixed.items():
            entry.visible = name not in view.names
        for name, panel in self._panels.items():
            panel.visible = name in view.shown_panels
        self._word_controls.visible = view.shows_words
        self._section.visible = self.controls["rule"].value == "section"

    def keys_of(self, names: tuple[str, str]) -> dict[str, Any]:
        """Read from the controls the keys of a `ViewState` on the plane of the parameters `names`."""
        keys = {key: each.value.strip() or None for key, each in self.controls.items() if key in ViewState.model_fields}
        keys["fixed"] = {name: entry.value for name, entry in self.fixed.items() if name not in names}
        if keys["colours"] == _USUAL_COLOURS:
            keys["colours"] = None
        return keys | self.planes.ranges(names)


def _as_text(value: object) -> str:
    """Write a value as a person would type it, such as 10 for 10.0, and 8/3 for 2.6666666666666665."""
    text = "" if value is None else str(value).removesuffix(".0")
    if isinstance(value, float) and len(text) > _LONG_NUMBER:
        ratio = Fraction(value).limit_denominator(100)
        if float(ratio) == value:
            return str(ratio)
    return text
