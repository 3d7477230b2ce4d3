"""The pictures that the workflow makes of every scan."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.image
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import open_diagram
from kneadflow.plotting.curves import plot_curves
from kneadflow.plotting.paintings import paint
from kneadflow.plotting.scans import draw_scan
from kneadflow.plotting.style import PANEL, new_figure, plain, save
from kneadflow.scan.reduced import read_reductions
from kneadflow.scan.selection import Picture

Panel = dict[str, Any]  # a title, the path of the reductions, and a picture's settings

_PANELS_A_ROW = 3
_MOST_PIXELS = 8000  # along an axis


def write_pictures(
    outputs: Sequence[str],
    panel: Panel,
    others: Sequence[dict[str, Any]],
    q: Sequence[float],
    overlays: Sequence[str],
    compared: Panel | None,
) -> None:
    """`outputs` has a PNG and a PDF for each view, and last the image with one pixel a point."""
    picture = Picture.checked(panel["picture"])

    def views() -> Iterator[Figure]:
        yield _side_by_side([panel], overlays)
        for settings in others:
            yield _side_by_side([panel | {"picture": settings}])
        if picture.show in ("invariant", "unimodal"):
            titles = {each: f"{panel['title']}, q = {each:g}" for each in q}
            yield _side_by_side(
                [panel | {"title": titles[each], "picture": panel["picture"] | {"q": each}} for each in q]
            )
        if compared:
            yield _side_by_side([compared, panel], overlays)

    for figure, png, pdf in zip(views(), outputs[:-1:2], outputs[1::2], strict=True):
        save(figure, png, pdf)
    matplotlib.image.imsave(outputs[-1], paint(read_reductions(panel["reduced"], _MOST_PIXELS), picture).image[::-1])


def _side_by_side(panels: Sequence[Panel], overlays: Sequence[str] = ()) -> Figure:
    columns, rows = min(len(panels), _PANELS_A_ROW), -(-len(panels) // _PANELS_A_ROW)
    with new_figure((PANEL[0] * columns, PANEL[1] * rows)) as figure:
        for place, panel in enumerate(panels, start=1):
            ax = figure.add_subplot(rows, columns, place, title=plain(panel["title"]))
            draw_scan(ax, read_reductions(panel["reduced"]), Picture.checked(panel["picture"]))
            plot_curves(*map(open_diagram, overlays), ax=ax)
    return figure
