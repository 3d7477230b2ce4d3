"""The pictures that the workflow makes of every scan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import matplotlib.image
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import open_diagram
from kneadflow.plotting.curves import overlay_diagrams
from kneadflow.plotting.paintings import paint
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import PANEL, QUICK_PNG, escape_mathtext, new_figure, save
from kneadflow.plotting.views import View
from kneadflow.scan.reduced import read_reductions

_PANELS_PER_ROW = 3
_MOST_PIXELS = 8000  # pixels per axis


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

    def at_q(value: float) -> PaintedScan:
        return PaintedScan(f"{own.title}, q = {value:g}", own.reductions, own.picture.model_copy(update={"q": value}))

    def views() -> Iterator[Figure]:
        yield _side_by_side([own], overlays)
        for picture in others:
            yield _side_by_side([replace(own, picture=picture)])
        if own.picture.reduction.takes_q:
            yield _side_by_side([at_q(value) for value in q])
        if compared:
            yield _side_by_side([*compared, own], overlays)

    paired = len(outputs) // 2 * 2
    pngs = outputs[0:paired:2]
    pdfs = outputs[1:paired:2]
    for figure, png, pdf in zip(views(), pngs, pdfs, strict=True):
        save(figure, png, pdf)
    if outputs[-1].endswith(".gif"):
        View(_reductions_at(own.reductions), own.picture).animate(outputs[-1], escape_mathtext(own.title))
    elif len(outputs) % 2:
        image = paint(read_reductions(own.reductions, _MOST_PIXELS), own.picture).image
        if image.ndim > 3:
            image = np.hstack(list(image))
        matplotlib.image.imsave(outputs[-1], image[::-1], pil_kwargs=dict(QUICK_PNG))


@cache
def _reductions_at(path: str) -> xr.Dataset:
    """Open a store of reductions, and read the statuses, which every view needs, only once."""
    reduced = read_reductions(path)
    return reduced.assign(status=reduced["status"].compute())


def _side_by_side(panels: Sequence[PaintedScan], overlays: Sequence[str] = ()) -> Figure:
    views = [View(_reductions_at(panel.reductions), panel.picture) for panel in panels]
    width, height = np.max([view.size for view in views], 0)
    columns = min(len(views), _PANELS_PER_ROW if width <= PANEL[0] else 1)
    rows = -(-len(views) // columns)
    with new_figure((width * columns, height * rows)) as figure:
        grid = figure.add_gridspec(rows, columns)
        for place, (panel, view) in enumerate(zip(panels, views, strict=True)):
            canvas = figure.add_subfigure(grid[place]) if len(views) > 1 else figure
            axes = view.draw(canvas, escape_mathtext(panel.title))
            overlay_diagrams(axes, [open_diagram(path) for path in overlays])
    return figure
