"""The page's layout, and the scripts that run in the browser."""

from typing import Any

from bokeh import events, models

from kneadflow.explorer.page import texts
from kneadflow.explorer.page.controls import Controls
from kneadflow.explorer.page.orbit_plots import OrbitPlots
from kneadflow.explorer.page.planes import Planes
from kneadflow.explorer.page.widgets import apply_style, button, heading, script, text
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import ViewState

# The browser carries these out by itself, but for `home`.
_MOVES = {
    "back": ("←", "Back to the last view"),
    "forward": ("→", "Forward to the next view"),
    "zoom_in": ("+", "Zoom in (+, or a double click)"),
    "zoom_out": ("−", "Zoom out (−, or Shift and a double click)"),
    "box_zoom": ("Box", "Drag a box to zoom to (or hold Shift)"),
    "home": ("Reset", "Reset the view (Home)"),
}
_EXPORTS = {"picture": "Save the picture", "config": "Config for a cluster"}
_LOST = {
    "lost": "kneadflow has stopped, or is out of reach. This page comes back by itself when it can.",
    "restarted": "kneadflow was started anew, and has a new address. For this view, append to that address:",
}
_MESSAGES = ("address", "visit", "download", "pointer", "former point")
INSTRUCTIONS = "Drag to pan, scroll to zoom, and click to see an orbit."


def _top_button(name: str, label: str, hint: str = "", **options: Any) -> Any:
    return button(name, label, hint, sizing_mode=None, margin=(5, 2), **options)


def _fade(part: Any, *, is_faded: bool) -> None:
    """Make a part of the page pale. A class of the style sheet would make Bokeh lay out the whole page again."""
    styles = {"opacity": "0.35" if is_faded else "1"}
    if part.styles != styles:
        part.styles = styles


class Page:
    """The Bokeh models of one page: its controls, plots and texts, and their layout.

    `actions` has the buttons that the server answers.
    """

    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        self.controls = Controls(exploration)
        self.planes = Planes(exploration)
        self.orbit = OrbitPlots(exploration)
        self._moves = {
            name: _top_button(name, label, hint, kind=models.Toggle if name == "box_zoom" else models.Button)
            for name, (label, hint) in _MOVES.items()
        }
        self._exports = {name: _top_button(name, label) for name, label in _EXPORTS.items()}
        self.actions = self.controls.buttons | self._exports | {"home": self._moves["home"]}
        self._toggles = [
            _top_button(f"{label.lower()} toggle", label, "Show or fold away", kind=models.Toggle, active=True)
            for label in ("Controls", "Orbit")
        ]
        self.message = text(name="message", css="message", sizing_mode=None)
        self.progress = text(name="progress", sizing_mode=None, align="center")
        self.readout = text(texts.remark(INSTRUCTIONS), "readout", "readout", height=22)
        self.facts = text(name="facts", min_height=76)
        self.legends = {
            name: text(name=f"{name} key", css="key", height=52, margin=(0, 8)) for name in self.planes.plots
        }
        # These hidden inputs carry text between the server and the scripts in the browser.
        self._hidden = [models.TextInput(name=name, visible=False) for name in _MESSAGES]
        self.address, self.visit, self.download, self.pointer, self.former_point = self._hidden
        self._lay_out()

    def _lay_out(self) -> None:
        stretched = {"sizing_mode": "stretch_both"}
        self._panels = {
            name: models.Column(plot, self.legends[name], css_classes=["panel"], **stretched)
            for name, plot in self.planes.plots.items()
        }
        self._shown = models.Row(*self._panels.values(), css_classes=["panels"], **stretched)
        self._middle = models.Column(
            self._shown,
            models.Row(self.readout, self.progress, sizing_mode="stretch_width", height=26),
            self.message,
            css_classes=["middle"],
            margin=(8, 0, 4, 0),
            **stretched,
        )
        left = models.Column(*self.controls.sidebar, name="controls", css_classes=["side", "controls"])
        self._of_orbit = models.Column(self.facts, self.controls.of_orbit, *self.orbit.plots.values(), **stretched)
        right = models.Column(heading("Orbit"), self._of_orbit, name="orbit panel", css_classes=["side", "orbit"])
        self._sides = [left, right]
        for side in self._sides:
            side.sizing_mode = "stretch_height"
        title = text(texts.title(self._exploration.model.name), css="title", align="center")
        buttons = [*self._moves.values(), *self._exports.values()]
        first, last = self._toggles
        top = models.Row(first, title, *buttons, last, *self._hidden, sizing_mode="stretch_width", css_classes=["top"])
        body = models.Row(left, self._middle, right, css_classes=["body"], **stretched)
        self.root = models.Column(top, body, sizing_mode="stretch_width", css_classes=["page"])
        apply_style(self.root)

    def add_to(self, document: Any) -> None:
        """Make this the page of a document, with its scripts."""
        planes = self.planes
        self.download.js_on_change("value", script("download.js"))
        for plot in planes.plots.values():
            plot.js_on_event(events.MouseMove, script("pointer.js", pointer=self.pointer))
        document.title = f"{self._exploration.model.name} · kneadflow"
        # The server soon forgets a page that it has lost, so such a page is loaded anew instead.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.add_root(self.root)
        document.js_on_event(
            events.DocumentReady,
            script("folding.js", toggles=self._toggles, sides=self._sides, middle=self._middle, message=self.message),
            script("navigation.js", x=planes.x, y=planes.y, holder=self._shown, buttons=self._moves),
            script("double_click.js", holder=self._shown, formerPoint=self.former_point),
            script("connection.js", root=self.root, texts=_LOST),
            script("history.js", address=self.address, visit=self.visit, buttons=self._moves),
        )

    @property
    def state(self) -> object:
        """All that the user can change on the page, for comparison with an earlier state."""
        return self.controls.values, self.planes.ends, self.planes.sizes, self.controls.overlay.active

    def present(self, view: ViewState, visit: str, *, keeps_edits: bool = False) -> None:
        """Set the controls, the ranges of the plots and the address to a view, and show its panels.

        `visit` names the last step through the browser's history that has been followed.
        """
        self.controls.present(view, keeps_edits=keeps_edits)
        self.planes.look_at(view)
        self.address.value = visit + view.address(self._exploration.home, self._exploration.model.parameters)
        # A plot that was merely hidden would still take the browser time at every change of the layout.
        self._shown.children = [self._panels[name] for name in view.shown_panels]

    def mark_picture(self, name: str, *, is_outdated: bool) -> None:
        self.planes.fade(name, is_faded=is_outdated)
        _fade(self.legends[name], is_faded=is_outdated)

    def mark_orbit(self, *, is_outdated: bool) -> None:
        _fade(self._of_orbit, is_faded=is_outdated)
