"""The figure on which a public function draws: the caller's, pyplot's, or one that is only saved."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kneadflow.base.errors import InputError
from kneadflow.plotting.saving import format_of, save
from kneadflow.plotting.style import PANEL, SCREEN_DPI, StyledFigure, blank_figure, style_of


def _pyplot(out: object) -> Any:
    """Return pyplot, or None if the picture is only wanted as a file, so that a script leaves no figures open."""
    get_ipython = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
    in_notebook = "ipykernel" in sys.modules and get_ipython()
    return import_module("matplotlib.pyplot") if out is None or in_notebook or mpl.is_interactive() else None


def blank_axes(out: object) -> Axes | None:
    """Return pyplot's current axes if the caller has made them and drawn nothing yet, and otherwise None."""
    plt = _pyplot(out)
    if not (plt and plt.get_fignums() and plt.gcf().axes):
        return None
    ax: Axes = plt.gca()
    return None if ax.has_data() or isinstance(ax.figure, StyledFigure) else ax


@contextmanager
def figure_for(
    ax: Axes | None,
    out: str | Path | None,
    size: tuple[float, float] = PANEL,
    *,
    font_scale: float = 1,
    is_saved: bool = False,
    dpi: float | None = None,
) -> Iterator[Figure]:
    """Yield the figure on which a public function draws, and then save it if `out` is given.

    `is_saved` says that the caller writes a file itself, so that pyplot is not needed.
    """
    if out is not None:
        format_of(out)
    if ax is not None and not isinstance(ax, Axes):
        raise InputError("ax: must be one matplotlib Axes; choose one of those that plt.subplots returns")
    plt: Any = _pyplot(out or is_saved or None) if ax is None else None
    figure = ax and ax.get_figure(root=True)
    has_empty_figure = plt and plt.get_fignums() and not plt.gcf().axes
    is_new = plt and not has_empty_figure
    if is_new:
        # The figure is made outside our style's context, whose exit would undo the setting up of a notebook's backend.
        plt.figure(figsize=size, dpi=SCREEN_DPI, layout="constrained", FigureClass=StyledFigure, font_scale=font_scale)
    if not figure:
        figure = plt.gcf() if plt else blank_figure(size, font_scale)
    with mpl.rc_context(style_of(figure)):
        try:
            yield figure
        except BaseException:
            if is_new:
                plt.close(figure)
            raise
    if out is not None:
        save(figure, out, dpi=dpi)


@contextmanager
def panel(ax: Axes | None, out: str | Path | None, projection: str | None = None) -> Iterator[Axes]:
    """Yield the given axes, or else pyplot's blank ones, or else new ones."""
    if ax is None and (blank := blank_axes(out)) and blank.name == (projection or "rectilinear"):
        ax = blank
    with figure_for(ax, out) as figure:
        yield ax or figure.add_subplot(projection=projection)
