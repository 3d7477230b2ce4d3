"""The pictures that the workflow makes of every scan."""

import gc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import open_diagram
from kneadflow.plotting.curves import overlay_diagrams
from kneadflow.plotting.saving import save
from kneadflow.plotting.scans import view_of
from kneadflow.plotting.settings import FramedPicture, Picture
from kneadflow.plotting.style import PANEL, new_figure
from kneadflow.plotting.views import View
from kneadflow.scan.levels import MOST_PIXELS
from kneadflow.scan.reductions.display import read_reductions
from kneadflow.workflow.stages.pixels import write_pixels

_PANELS_PER_ROW = 3


@dataclass(frozen=True)
class PaintedScan:
    """One panel of a figure: the values that it shows, how they are painted, and any remark after its title."""

    reductions: str  # This is the path of the store of reductions.
    picture: FramedPicture
    remark: str = ""


def write_pictures(
    outputs: Sequence[str],
    panels: Sequence[PaintedScan],
    others: Sequence[FramedPicture],
    q: Sequence[float],
    overlays: Sequence[str],
) -> None:
    """Draw and save all the pictures of one scan.

    `panels` has the scan's own panel, and then that of any scan that it is compared with.
    `outputs` has the files of each figure in turn, and last a plane's bare pixels or a volume's animation.
    """
    own, *compared = panels
    main = _view_of(own)

    def at_q(value: float) -> PaintedScan:
        return PaintedScan(own.reductions, own.picture.model_copy(update={"q": value}), f"q = {value:g}")

    def drawn(shown: Sequence[PaintedScan], diagrams: Sequence[str] = ()) -> Figure:
        views = [main if replace(each, remark="") == own else _view_of(each) for each in shown]
        return _side_by_side(views, [each.remark for each in shown], diagrams)

    def figures() -> Iterator[tuple[Figure, float | None]]:
        dpi = own.picture.dpi
        yield drawn([own], overlays), dpi
        for picture in others:
            yield drawn([replace(own, picture=picture)]), picture.dpi
        if own.picture.reduction.takes_q:
            yield drawn([at_q(value) for value in q]), dpi
        if compared:
            alike = [replace(each, picture=each.picture.framed_like(own.picture)) for each in compared]
            yield drawn([*alike, own], overlays), dpi

    files = list(outputs)
    if files[-1].endswith(".gif"):
        main.animate(files.pop())
    elif files[-1].endswith(".pixels.png"):
        write_pixels(files.pop(), read_reductions(own.reductions, MOST_PIXELS), own.picture, main.painting)
    of_each_figure = (list(group) for _, group in groupby(files, key=lambda path: Path(path).stem))
    for (figure, dpi), paths in zip(figures(), of_each_figure, strict=True):
        save(figure, *paths, dpi=dpi)
        figure.clear()
        gc.collect()  # A figure's parts refer to each other, and its images are large.


def _view_of(panel: PaintedScan) -> View:
    picture = panel.picture
    if picture.crop:  # A part may need a finer level than the whole.
        return view_of(panel.reductions, Picture.among(dict(picture) | {"window": None}), picture)
    return View(_reductions_at(panel.reductions), picture, picture)


@cache
def _reductions_at(path: str) -> xr.Dataset:
    """Open a store of reductions, and read the statuses, which every view needs, only once."""
    reduced = read_reductions(path)
    return reduced.assign(status=reduced["status"].compute())


def _side_by_side(views: Sequence[View], remarks: Sequence[str], overlays: Sequence[str]) -> Figure:
    width, height = np.max([view.size for view in views], 0)
    columns = min(len(views), _PANELS_PER_ROW if width <= PANEL[0] else 1)
    rows = -(-len(views) // columns)
    with new_figure((width * columns, height * rows), min(view.font_scale for view in views)) as figure:
        grid = figure.add_gridspec(rows, columns)
        for place, (view, remark) in enumerate(zip(views, remarks, strict=True)):
            canvas = figure.add_subfigure(grid[place]) if len(views) > 1 else figure
            overlay_diagrams(view.draw(canvas, remark), [open_diagram(path) for path in overlays])
    return figure
