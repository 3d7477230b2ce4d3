"""A figure's files, which record what it shows."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
from matplotlib.figure import Figure

from kneadflow.base.errors import InputError
from kneadflow.base.paths import user_path
from kneadflow.plotting.style import style_of
from kneadflow.plotting.subjects import PAINTED, describe_subjects

QUICK_PNG: Any = {"compress_level": 3}  # This halves the usual time, for a file that is an eighth larger.

_RASTER_FORMATS = ("png", "jpg", "jpeg", "tif", "tiff")
_VECTOR_FORMATS = ("pdf", "svg", "eps")


def format_of(path: str | Path) -> str:
    """Return the format that a path's ending names, or raise an InputError."""
    ending = user_path(path).suffix.lower().removeprefix(".")
    if ending not in (*_RASTER_FORMATS, *_VECTOR_FORMATS):
        raise InputError(f"{path}: the ending names no picture format; use .png, .pdf, .svg, .eps, .jpg or .tif")
    return ending


def save(figure: Figure, *paths: str | Path, dpi: float | None = None) -> None:
    with mpl.rc_context(style_of(figure)), _settled_layout(figure):
        for path in map(user_path, paths):
            ending = format_of(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            write(figure, path, ending, dpi)


def write(figure: Figure, file: Path | IO[bytes], ending: str, dpi: float | None = None) -> None:
    # A vector format can hold a scan's own pixels, where a raster has to resample them.
    interpolation = "none" if ending in _VECTOR_FORMATS else mpl.rcParams["image.interpolation"]
    for ax in filter(PAINTED.__contains__, figure.axes):
        for image in ax.images:
            image.set_interpolation(interpolation)
    figure.savefig(file, format=ending, dpi=dpi, **_options(ending, describe_subjects(figure)))


def _options(ending: str, description: str) -> dict[str, Any]:
    """Return the options of `savefig` that put a description where a format keeps one."""
    match ending:
        case "png":
            return {"metadata": {"Description": description}, "pil_kwargs": dict(QUICK_PNG)}
        case "pdf":
            return {"metadata": {"Subject": description}}
        case "svg":
            return {"metadata": {"Description": description}}
        case "eps":  # Its header has no other field that matplotlib fills, and it takes one line of ASCII.
            return {"metadata": {"Creator": f"kneadflow: {description.encode('unicode_escape').decode()}"}}
        case "jpg" | "jpeg":
            return {"pil_kwargs": {"comment": description}}
    return {"pil_kwargs": {"description": description}}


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
