"""The parts that the page is built from, in its style."""

from functools import cache
from importlib.resources import files
from typing import Any

from bokeh import models
from bokeh.plotting import figure

from kneadflow.explorer.page import texts


@cache
def browser_file(name: str) -> str:
    """Return the text of a script or of the style sheet."""
    return files(__package__).joinpath("browser", name).read_text(encoding="utf-8")


def script(name: str, **arguments: Any) -> Any:
    return models.CustomJS(code=browser_file(name), args=arguments)


def styled_plot(**options: Any) -> Any:
    plot = figure(sizing_mode="stretch_both", toolbar_location=None, outline_line_color="#c9ced6", **options)
    plot.grid.visible = False
    # Such labels take the same room whatever they say, so that new ones never change the layout.
    plot.yaxis.major_label_orientation = "parallel"
    for axis in plot.axis:
        axis.update(axis_line_color=None, minor_tick_line_color=None, major_tick_line_color="#8a919c")
        axis.update(axis_label_text_font_size="15px", major_label_text_font_size="12px", axis_label_standoff=2)
    return plot


def text(html: str = "", name: str | None = None, css: str | None = None, **options: Any) -> Any:
    options = {"sizing_mode": "stretch_width", "margin": (2, 8)} | options
    return models.Div(text=html, name=name, disable_math=True, css_classes=[css] if css else [], **options)


def heading(title: str) -> Any:
    return text(texts.heading(title), margin=(10, 8, 0, 8))


def row(*children: Any) -> Any:
    return models.Row(*children, sizing_mode="stretch_width")


def column(*children: Any) -> Any:
    return models.Column(*children, sizing_mode="stretch_width")


def button(name: str, label: str, hint: str = "", kind: Any = models.Button, **options: Any) -> Any:
    """Make a button, which shows its `hint` under the pointer."""
    options = {"margin": (3, 8), "sizing_mode": "stretch_width"} | options
    return kind(name=name, label=label, html_attributes={"title": hint} if hint else {}, **options)


def apply_style(root: Any) -> None:
    """Give the style sheet to the texts and the layouts. Each has a shadow DOM of its own, which inherits no rule."""
    sheet = models.InlineStyleSheet(css=browser_file("page.css"))
    for part in root.references():
        if isinstance(part, models.Div | models.Row | models.Column):
            part.stylesheets = [sheet]
