"""A painted plane of parameters on its axes, and the key to its colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.plotting.colours import NEUTRALS
from kneadflow.plotting.paintings import Painting, paint
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import label_axes, legend_below
from kneadflow.plotting.subjects import PAINTED, SCANNED, Subject
from kneadflow.plotting.ticks import write_ticks_in_full
from kneadflow.scan.results import varying
from kneadflow.words.labelled import PANEL_DIMENSIONS

_TOTAL_DOT_AREA = 60_000  # Scattered dots share this area, in square points.
_STEP_TOLERANCE = 1e-3  # An axis's steps count as equal up to this relative difference.


def draw_scan(ax: Axes, reduced: xr.Dataset, picture: Picture) -> None:
    """Draw a plane that is already reduced, with its colour bar, and a legend for the colours not on the bar."""
    painting = paint(reduced, picture)
    draw_plane(ax, painting.status, painting.image, reduced.attrs)
    add_key(ax, painting)


def add_key(ax: Axes, painting: Painting) -> None:
    add_bar([ax], painting)
    if patches := legend_patches(painting):
        legend_below(ax, patches)


def add_bar(axes: Sequence[Axes], painting: Painting) -> None:
    if painting.bar:
        colours = ScalarMappable(Normalize(0, 1), painting.bar.colours)
        bar = axes[0].figure.colorbar(colours, ax=axes if len(axes) > 1 else axes[0], pad=0.02, aspect=28)
        positions, labels = painting.bar.scale.ticks()
        bar.set_ticks(positions.tolist(), labels=labels)
        bar.set_label(painting.bar.label, size="medium")


def legend_patches(painting: Painting) -> list[Patch]:
    pending = NEUTRALS[Status.PENDING][1]
    return [
        Patch(facecolor=colour, edgecolor="0.5", linewidth=0.5, label=label, hatch="////" if label == pending else None)
        for label, colour in painting.legend.items()
    ]


def draw_plane(ax: Axes, status: xr.DataArray, image: NDArray[np.uint8], attributes: dict[Any, Any]) -> None:
    """Draw an image at the parameters of its points, and hatch the points that are not computed yet."""
    names = scattered_over(status, list(map(str, status.dims)))
    if names:
        x, y = (status[name] for name in names)
    else:
        y, x = (coordinate(status, str(each)) for each in status.dims)
    if (pending := status.values == Status.PENDING).any():
        image = np.dstack([image, np.where(pending, 0, 255).astype(np.uint8)])
        ax.patch.set(hatch="////", edgecolor="0.7")
    if names and status.ndim == 1:
        ax.scatter(x, y, np.clip(_TOTAL_DOT_AREA / status.size, 1, 36), image / 255, linewidths=0, rasterized=True)
    elif names:
        places = (each.broadcast_like(status).transpose(*status.dims) for each in (x, y))
        ax.pcolormesh(*places, image, rasterized=True)
    elif _is_even(x.values) and _is_even(y.values):
        ax.imshow(image, origin="lower", extent=(*_ends(x.values), *_ends(y.values)), aspect="auto")
    else:
        ax.pcolormesh(x.values, y.values, image, rasterized=True)
        fit_axis(ax.xaxis, x.values)
        fit_axis(ax.yaxis, y.values)
    label_axes(ax, str(x.name), str(y.name))
    write_ticks_in_full(ax.xaxis)
    write_ticks_in_full(ax.yaxis)
    SCANNED[ax] = [str(x.name), str(y.name)]
    PAINTED[ax] = Subject.of_scan(status, attributes)


def scattered_over(status: xr.DataArray, dimensions: list[str]) -> list[str]:
    """The two parameters over whose plane the points lie, if they form neither a line nor a straight grid."""
    names = varying(status, dimensions)
    is_bent = (
        len(dimensions) == 2 and any(status[name].ndim == 2 for name in names) and not set(dimensions) <= set(names)
    )
    is_cloud = len(dimensions) == 1 and dimensions[0] not in names
    return names[:2] if len(names) >= 2 and (is_bent or is_cloud) else []


def fit_axis(axis: Axis, values: NDArray[Any]) -> None:
    """Make an axis span the values, on a logarithmic scale if they are a geometric sequence."""
    ax = axis.axes
    name = "x" if axis is axis.axes.xaxis else "y"
    if _is_geometric(values):
        set_scale = getattr(ax, f"set_{name}scale")
        if values[0] > 0:
            set_scale("log")
        else:
            set_scale("symlog", linthresh=abs(values).min())
        if values[0] > 0 and values.max() < 1000 * values.min():
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    if values[0] != values[-1]:
        ax.set(**{f"{name}lim": (values[0], values[-1])})
    write_ticks_in_full(axis)


def coordinate(grid: xr.DataArray, dimension: str) -> xr.DataArray:
    """The parameter that varies along a dimension, whatever the dimension is called."""
    along = [name for name, values in grid.coords.items() if values.dims == (dimension,)]
    along = [name for name in along if grid[name].dtype.kind in "fiu" or name in PANEL_DIMENSIONS]
    if not along:
        return xr.DataArray(np.arange(grid.sizes[dimension]), dims=dimension, name=dimension)
    return grid[dimension if dimension in along else along[0]]


def _is_even(values: NDArray[Any]) -> bool:
    return len(values) < 3 or bool(np.allclose(np.diff(values), values[1] - values[0], rtol=_STEP_TOLERANCE, atol=0))


def _is_geometric(values: NDArray[Any]) -> bool:
    return not _is_even(values) and bool((values * values[0] > 0).all()) and _is_even(np.log(np.abs(values)))


def _ends(values: NDArray[Any]) -> tuple[float, float]:
    """The outer edges of the first and last pixels."""
    half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
    return values[0] - half, values[-1] + half
