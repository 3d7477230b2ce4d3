"""The pictures that the workflow makes of every scan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import matplotlib.image
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import open_diagram
from kneadflow.plotting.curves import plot_curves
from kneadflow.plotting.paintings import paint
from kneadflow.plotting.scans import draw_scan
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import PANEL, new_figure, plain, save
from kneadflow.scan.reduced import read_reductions

_PANELS_A_ROW = 3
_MOST_PIXELS = 8000  # along an axis


@dataclass(frozen=True)
class Panel:
    title: str
    reductions: str  # the path of their store
    picture: Picture


def write_pictures(
    outputs: Sequence[str],
    panels: Sequence[Panel],
    others: Sequence[Picture],
    q: Sequence[float],
    overlays: Sequence[str],
) -> None:
    """`panels` has the scan's own, and then any that it is compared with.

    `outputs` has a PNG and a PDF for each view, and last the image with one pixel a point.
    """
    own, *compared = panels

    def at(value: float) -> Panel:
        return Panel(f"{own.title}, q = {value:g}", own.reductions, own.picture.model_copy(update={"q": value}))

    def views() -> Iterator[Figure]:
        yield _side_by_side([own], overlays)
        for picture in others:
            yield _side_by_side([replace(own, picture=picture)])
        if own.picture.reduction.takes_q:
            yield _side_by_side([at(value) for value in q])
        if compared:
            yield _side_by_side([*compared, own], overlays)

    for figure, png, pdf in zip(views(), outputs[:-1:2], outputs[1::2], strict=True):
        save(figure, png, pdf)
    matplotlib.image.imsave(outputs[-1], paint(read_reductions(own.reductions, _MOST_PIXELS), own.picture).image[::-1])


def _side_by_side(panels: Sequence[Panel], overlays: Sequence[str] = ()) -> Figure:
    columns, rows = min(len(panels), _PANELS_A_ROW), -(-len(panels) // _PANELS_A_ROW)
    with new_figure((PANEL[0] * columns, PANEL[1] * rows)) as figure:
        for place, panel in enumerate(panels, start=1):
            ax = figure.add_subplot(rows, columns, place, title=plain(panel.title))
            draw_scan(ax, read_reductions(panel.reductions), panel.picture)
            plot_curves(*map(open_diagram, overlays), ax=ax)
    return figure
