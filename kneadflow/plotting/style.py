"""The one visual style, and how a figure is made and saved."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from kneadflow.base.errors import InputError
from kneadflow.base.paths import user_path
from kneadflow.base.types import BINARY, Alphabet

DPI = 270
_SCREEN_DPI = 120
PANEL = (5.6, 4.6)  # This size in inches leaves a pixel for each point of a 1000×1000 scan.

QUICK_PNG: Any = {"compress_level": 3}  # This halves the usual time, for a file that is an eighth larger.
SYMBOL_COLOURS = {+1: "#e06c00", -1: "#7b3fa0"}

_LEGEND_OVERHANG = 1.15  # A legend may be so many times as wide as its axes.
_VECTOR_FORMATS = (".pdf", ".svg", ".eps")
_RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.labelsize": 13,
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.7,
    "lines.linewidth": 1.2,
    "legend.fontsize": 9.5,
    "legend.framealpha": 0.92,
    "legend.edgecolor": "0.8",
    "pdf.fonttype": 42,
}
_GREEK = {
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu", "nu", "xi"),
    *("rho", "sigma", "tau", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Lambda", "Omega"),
}
# This holds the model and the fixed parameters of the scan that each axes shows. Curves are checked against them.
PAINTED: WeakKeyDictionary[Axes, tuple[str | None, dict[str, float]]] = WeakKeyDictionary()


class StyledFigure(Figure):
    """A figure that keeps our style whenever it is drawn, and our resolution whenever it is saved."""

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(_RC):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        if mpl.rcParams["savefig.dpi"] == "figure" and self.dpi == _SCREEN_DPI:
            options.setdefault("dpi", DPI)
        with mpl.rc_context(_RC):
            super().savefig(fname, **options)


@contextmanager
def new_figure(size: tuple[float, float] = PANEL) -> Iterator[Figure]:
    """Yield a figure in our style. It bypasses pyplot, so it needs no display and leaves no global state."""
    with mpl.rc_context(_RC):
        figure = StyledFigure(figsize=size, dpi=DPI, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure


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
    is_saved: bool = False,
    dpi: float | None = None,
) -> Iterator[Figure]:
    """Yield the figure on which a public function draws, and then save it if `out` is given.

    `is_saved` says that the caller writes a file itself, so that pyplot is not needed.
    """
    if out is not None:
        check_format(out)
    if ax is not None and not isinstance(ax, Axes):
        raise InputError("ax: must be one matplotlib Axes; choose one of those that plt.subplots returns")
    plt: Any = _pyplot(out or is_saved or None) if ax is None else None
    figure = ax and ax.get_figure(root=True)
    has_empty_figure = plt and plt.get_fignums() and not plt.gcf().axes
    is_new = plt and not has_empty_figure
    if is_new:
        # The figure is made outside our style's context, whose exit would undo the setting up of a notebook's backend.
        plt.figure(figsize=size, dpi=_SCREEN_DPI, layout="constrained", FigureClass=StyledFigure)
    with new_figure(size) as own:
        if not figure:
            figure = plt.gcf() if plt else own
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


def line_style(usual: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return the `usual` properties of a line, overridden by the caller's `own`, which may use aliases like `lw`."""
    own = normalize_kwargs(own, Line2D)
    for key in own:
        if not hasattr(Line2D, f"set_{key}"):
            raise InputError(f"{key}: is no property of a line; try color, linewidth or alpha")
    return usual | own


def check_format(path: str | Path) -> None:
    if user_path(path).suffix.lower() not in (".png", ".jpg", ".jpeg", ".tif", ".tiff", *_VECTOR_FORMATS):
        raise InputError(f"{path}: the ending names no picture format; use .png, .pdf or .svg")


def save(figure: Figure, *paths: str | Path, dpi: float | None = None) -> None:
    images = [image for ax in figure.axes for image in ax.images]
    with mpl.rc_context(_RC), _settled_layout(figure):
        for path in map(user_path, paths):
            check_format(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            # A vector format can hold a scan's own pixels, where a raster has to resample them.
            for image in images:
                image.set_interpolation(
                    "none" if path.suffix.lower() in _VECTOR_FORMATS else mpl.rcParams["image.interpolation"]
                )
            options: Any = {"pil_kwargs": dict(QUICK_PNG)} if path.suffix.lower() == ".png" else {}
            figure.savefig(path, dpi=dpi, **options)


@contextmanager
def _settled_layout(figure: Figure) -> Iterator[None]:
    """Lay a figure out once, and take its layout engine away, since `savefig` draws twice if there is one."""
    engine = figure.get_layout_engine()
    if engine is None:
        yield
        return
    engine.execute(figure)
    with mpl.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        try:
            yield
        finally:
            figure.set_layout_engine(engine)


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


def notation(name: str) -> str:
    """A name as it would be typeset: `sigma` as σ, `D21` as D₂₁. Anything else stays plain text."""
    match = re.fullmatch(r"([A-Za-z]+?)(?:_?([0-9]+)|_([A-Za-z]?))?", name)
    if not match or not (match[1] in _GREEK or len(match[1]) == 1):
        return escape_mathtext(name)
    letter = "\\" + match[1] if match[1] in _GREEK else match[1]
    index = match[2] or match[3]
    return f"${letter}_{{{index}}}$" if index else f"${letter}$"


def typeset_word(word: str) -> str:
    if re.search(r"[1-9]", word):
        return word.replace("-", "−")
    # Without spaces the signs would run together, and mathtext has no narrower space than this one.
    return " ".join(word.replace("-", "−"))


def symbol_colours(alphabet: Alphabet) -> dict[int, Any]:
    colours = mpl.colormaps["tab10" if len(alphabet) <= 10 else "tab20"]
    return SYMBOL_COLOURS if alphabet == BINARY else {symbol: colours(index) for index, symbol in enumerate(alphabet)}


def escape_mathtext(text: str) -> str:
    """Escape dollar signs, so that matplotlib does not read the text as mathtext."""
    return text.replace("$", r"\$")


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(notation(x))
    ax.set_ylabel(notation(y))


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int = 4) -> None:
    """Put a legend under the axis label, where it hides nothing. It gets fewer columns if it would be too wide."""
    lowered = ax.transAxes + ScaledTranslation(0, -0.48, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": lowered}
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.3, "handletextpad": 0.5, "borderaxespad": 0}
    for count in range(columns, 0, -1):
        legend = ax.legend(handles=handles, ncols=count, frameon=False, **spacing, **place)
        if legend.get_window_extent().width <= ax.get_window_extent().width * _LEGEND_OVERHANG:
            break
