"""The one visual style, and how a figure is made and saved."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, Alphabet

DPI = 270
PANEL = (5.6, 4.6)  # inches: room for one pixel a point of a 1000×1000 scan

QUICK_PNG: Any = {"compress_level": 3}  # half the time of the usual, for a file that is an eighth larger
SYMBOL_COLOURS = {+1: "#e06c00", -1: "#7b3fa0"}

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
# The model and the fixed parameters of the scan that each axes shows, against which curves are checked.
PAINTED: WeakKeyDictionary[Axes, tuple[str | None, dict[str, float]]] = WeakKeyDictionary()


@contextmanager
def new_figure(size: tuple[float, float] = PANEL) -> Iterator[Figure]:
    """A figure in our style. It bypasses pyplot, so it needs no display and leaves no global state."""
    with mpl.rc_context(_RC):
        figure = Figure(figsize=size, dpi=DPI, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure


@contextmanager
def panel(ax: Axes | None, out: str | Path | None, **subplot: Any) -> Iterator[Axes]:
    """What every public panel draws on: the given axes or new ones, whose figure is then saved if `out` is given."""
    if out is not None:
        check_format(out)
    with new_figure() as figure:
        ax = ax or figure.add_subplot(**subplot)
        yield ax
    if out is not None:
        save(ax.get_figure(root=True) or figure, out)


def check_format(path: str | Path) -> None:
    if Path(path).suffix.lower() not in (".png", ".jpg", ".jpeg", ".tif", ".tiff", *_VECTOR_FORMATS):
        raise InputError(f"{path}: the ending names no picture format; use .png, .pdf or .svg")


def save(figure: Figure, *paths: str | Path) -> None:
    layout, images = figure.get_layout_engine(), [image for ax in figure.axes for image in ax.images]
    for path in map(Path, paths):
        check_format(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        # A vector format can hold a scan's own pixels, where a raster has to resample them.
        for image in images:
            image.set_interpolation(
                "none" if path.suffix.lower() in _VECTOR_FORMATS else mpl.rcParams["image.interpolation"]
            )
        options: Any = {"pil_kwargs": dict(QUICK_PNG)} if path.suffix.lower() == ".png" else {}
        with mpl.rc_context(_RC):
            figure.savefig(path, **options)
        figure.set_layout_engine("none")  # the first format has settled it
    figure.set_layout_engine(layout)


def notation(name: str) -> str:
    """A name as it would be typeset: `sigma` as σ, `D21` as D₂₁. Anything else stays plain text."""
    match = re.fullmatch(r"([A-Za-z]+)_?([0-9]*)", name)
    if not match or not (match[1] in _GREEK or len(match[1]) == 1):
        return plain(name)
    letter = "\\" + match[1] if match[1] in _GREEK else match[1]
    return f"${letter}_{{{match[2]}}}$" if match[2] else f"${letter}$"


def typeset_word(word: str) -> str:
    if re.search(r"[1-9]", word):
        return word.replace("-", "−")
    return " ".join(word.replace("-", "−"))  # or the strokes run together; mathtext has no narrower space


def symbol_colours(alphabet: Alphabet) -> dict[int, Any]:
    colours = mpl.colormaps["tab10" if len(alphabet) <= 10 else "tab20"]
    return SYMBOL_COLOURS if alphabet == BINARY else {symbol: colours(index) for index, symbol in enumerate(alphabet)}


def plain(text: str) -> str:
    return text.replace("$", r"\$")


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(notation(x))
    ax.set_ylabel(notation(y))


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int = 4) -> None:
    """Under the axis label, where it hides nothing."""
    lowered = ax.transAxes + ScaledTranslation(0, -0.48, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": lowered}
    ax.legend(handles=handles, ncols=columns, frameon=False, columnspacing=1.2, borderaxespad=0, **place)
