"""The pictures that the workflow makes of every scan."""

import gc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import open_diagram
from kneadflow.plotting.curves import overlay_diagrams
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import PANEL, escape_mathtext, new_figure, save
from kneadflow.plotting.views import View
from kneadflow.scan.levels import MOST_PIXELS
from kneadflow.scan.reductions.display import read_reductions
from kneadflow.workflow.stages.pixels import write_pixels

_PANELS_PER_ROW = 3


@dataclass(frozen=True)
class PaintedScan:
    """One panel of a figure: its title, the values that it shows, and how they are painted."""

    title: str
    reductions: str  # This is the path of the store of reductions.
    picture: Picture


def write_pictures(
    outputs: Sequence[str],
    panels: Sequence[PaintedScan],
    others: Sequence[Picture],
    q: Sequence[float],
    overlays: Sequence[str],
) -> None:
    """Draw and save all the pictures of one scan.

    `panels` has the scan's own panel, and then that of any scan that it is compared with.
    `outputs` has a PNG and a PDF for each view, and last a plane's bare pixels or a volume's animation.
    """
    own, *compared = panels
    main = _view_of(own)

    def at_q(value: float) -> tuple[str, View]:
        panel = replace(own, picture=own.picture.model_copy(update={"q": value}))
        return f"{own.title}, q = {value:g}", main if panel == own else _view_of(panel)

    def figures() -> Iterator[Figure]:
        yield _side_by_side([(own.title, main)], overlays)
        for picture in others:
            yield _side_by_side([(own.title, _view_of(replace(own, picture=picture)))])
        if own.picture.reduction.takes_q:
            yield _side_by_side([at_q(value) for value in q])
        if compared:
            yield _side_by_side([*((each.title, _view_of(each)) for each in compared), (own.title, main)], overlays)

    if outputs[-1].endswith(".gif"):
        main.animate(outputs[-1], escape_mathtext(own.title))
    elif len(outputs) % 2:
        write_pixels(outputs[-1], read_reductions(own.reductions, MOST_PIXELS), own.picture, main.painting)
    paired = len(outputs) // 2 * 2
    pngs = outputs[0:paired:2]
    pdfs = outputs[1:paired:2]
    for figure, png, pdf in zip(figures(), pngs, pdfs, strict=True):
        save(figure, png, pdf)
        figure.clear()
        gc.collect()  # A figure's parts refer to each other, and its images are large.


def _view_of(panel: PaintedScan) -> View:
    return View(_reductions_at(panel.reductions), panel.picture)


@cache
def _reductions_at(path: str) -> xr.Dataset:
    """Open a store of reductions, and read the statuses, which every view needs, only once."""
    reduced = read_reductions(path)
    return reduced.assign(status=reduced["status"].compute())


def _side_by_side(panels: Sequence[tuple[str, View]], overlays: Sequence[str] = ()) -> Figure:
    """Draw some views, each under its title."""
    width, height = np.max([view.size for _, view in panels], 0)
    columns = min(len(panels), _PANELS_PER_ROW if width <= PANEL[0] else 1)
    rows = -(-len(panels) // columns)
    with new_figure((width * columns, height * rows)) as figure:
        grid = figure.add_gridspec(rows, columns)
        for place, (title, view) in enumerate(panels):
            canvas = figure.add_subfigure(grid[place]) if len(panels) > 1 else figure
            axes = view.draw(canvas, escape_mathtext(title))
            overlay_diagrams(axes, [open_diagram(path) for path in overlays])
    return figure
