"""The one visual style, and the figures that have it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, Alphabet
from kneadflow.plotting.typesetting import notation

DPI = 270
SCREEN_DPI = 120
PANEL = (5.6, 4.6)  # This size in inches leaves a pixel for each point of a 1000×1000 scan.

SYMBOL_COLOURS = {+1: "#e06c00", -1: "#7b3fa0"}
ORBIT_COLOUR = "#14418f"
WARNING_COLOUR = "#b3261e"

_LEGEND_OVERHANG = 1.15  # A legend may be so many times as wide as its axes.
_LEGEND_DROP = 0.48 / 11  # A legend lies this many inches under its axes for each point of the font's size.
_LEAST_FONT_SCALE = 0.7  # This leaves the 7 points that journals ask for.
_FONTS = {"font.family": "STIXGeneral", "mathtext.fontset": "stix"}
_FONT_SIZES = {"font.size": 11, "axes.labelsize": 13, "axes.titlesize": 12, "legend.fontsize": 9.5}
_LOOK = {
    "axes.titlelocation": "left",
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.2,
    "legend.framealpha": 0.92,
    "legend.edgecolor": "0.8",
    "pdf.fonttype": 42,
}


class StyledFigure(Figure):
    """A figure that keeps our style whenever it is drawn, and our resolution whenever it is saved."""

    def __init__(self, *arguments: Any, font_scale: float = 1, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.font_scale = font_scale

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(style_of(self)):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure" and self.dpi == SCREEN_DPI and options.get("dpi") is None:
            options["dpi"] = DPI
        with mpl.rc_context(style_of(self)):
            super().savefig(fname, **options)


def style_of(figure: Figure) -> Any:
    """Return matplotlib's settings for drawing on a figure. A caller's own figure keeps its fonts."""
    if not isinstance(figure, StyledFigure):
        return _LOOK
    return _LOOK | _FONTS | {key: size * figure.font_scale for key, size in _FONT_SIZES.items()}


def font_scale_for(width: float, usual_width: float) -> float:
    """Return the factor on all fonts of a picture that is drawn narrower than usual."""
    return min(max(width / usual_width, _LEAST_FONT_SCALE), 1)


def blank_figure(size: tuple[float, float], font_scale: float = 1) -> Figure:
    """Make a figure in our style. It bypasses pyplot, so it needs no display and leaves no global state."""
    figure = StyledFigure(figsize=size, dpi=DPI, layout="constrained", font_scale=font_scale)
    FigureCanvasAgg(figure)
    return figure


@contextmanager
def new_figure(size: tuple[float, float] = PANEL, font_scale: float = 1) -> Iterator[Figure]:
    """Yield a blank figure, while our style is in force."""
    figure = blank_figure(size, font_scale)
    with mpl.rc_context(style_of(figure)):
        yield figure


def line_style(usual: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return the `usual` properties of a line, overridden by the caller's `own`, which may use aliases like `lw`."""
    own = normalize_kwargs(own, Line2D)
    for key in own:
        if not hasattr(Line2D, f"set_{key}"):
            raise InputError(f"{key}: is no property of a line; try color, linewidth or alpha")
    return usual | own


def position_artists(figure: Figure) -> None:
    """Give every artist its place on the page. Images are hidden meanwhile, or they would be resampled for nothing."""
    images = [image for ax in figure.axes for image in ax.images if image.get_visible()]
    for image in images:
        image.set_visible(False)
    try:
        figure.draw_without_rendering()
    finally:
        for image in images:
            image.set_visible(True)


def holds_scan(ax: Axes) -> bool:
    """Tell whether some axes are painted, by an image or, where an axis is uneven, by a mesh."""
    return bool(ax.images) or any(each.get_rasterized() for each in ax.collections)


def symbol_colours(alphabet: Alphabet) -> dict[int, Any]:
    colours = mpl.colormaps["tab10" if len(alphabet) <= 10 else "tab20"]
    return SYMBOL_COLOURS if alphabet == BINARY else {symbol: colours(index) for index, symbol in enumerate(alphabet)}


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(notation(x))
    ax.set_ylabel(notation(y))


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int = 4) -> None:
    """Put a legend under the axis label, where it hides nothing. It gets fewer columns if it would be too wide."""
    drop = _LEGEND_DROP * mpl.rcParams["font.size"]
    lowered = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": lowered}
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.3, "handletextpad": 0.5, "borderaxespad": 0}
    for count in range(columns, 0, -1):
        legend = ax.legend(handles=handles, ncols=count, frameon=False, **spacing, **place)
        if legend.get_window_extent().width <= ax.get_window_extent().width * _LEGEND_OVERHANG:
            break
