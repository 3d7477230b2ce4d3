"""The scan panel: a value over the parameter plane."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.status import Status
from kneadflow.base.types import Flags
from kneadflow.plotting.colours import NEUTRALS
from kneadflow.plotting.paintings import paint
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import PAINTED, label_axes, legend_below, panel, plain
from kneadflow.scan.reduced import reduce_for
from kneadflow.scan.store.reading import DISPLAY_POINTS, open_scan, thinned

DEFAULT = Picture.defaults()
_EVEN = 1e-3  # the relative difference up to which an axis's steps count as equal


@suggests_keywords
def plot_scan(
    scan: xr.Dataset | str | Path,
    *,
    ax: Axes | None = None,
    out: str | Path | None = None,
    show: str | None = None,
    q: float = DEFAULT["q"],
    window: tuple[int, int] | str | None = None,
    trusted: bool = DEFAULT["trusted"],
    colours: str | None = None,
) -> Axes:
    """Paint a reduction of words, or exponents, over two parameters.

    Parameters
    ----------
    scan : xarray.Dataset, str or Path
        A scan, its store, or a result of `kneadings` or `lyapunov` with two dimensions.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg.
    show : str, optional
        The reduction, such as "entropy". By default it is "invariant", or "exponent" for a Lyapunov scan.
    q : float
        The q of P(q), between 0 and 1.
    window : (int, int) or str, optional
        The symbols that count, as the start and the stop of a slice or as "start:stop".
    trusted : bool
        Stop each word of a verified scan at its last trusted symbol.
    colours : str, optional
        A colour map of matplotlib, or of colorcet with the prefix ``cet_``.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    P(q) gets one step of colour for each distinct value, since a linear scale would leave a T-point's spirals one flat
    colour. A scan that is too large for a screen is thinned, and never loaded whole.

    Examples
    --------
    >>> scan = kf.run_scan("lorenz", x="r=20:60:40", y="sigma=5:20:30", out="lorenz.zarr")
    >>> kf.plot_scan(scan, q=0.6, out="lorenz.png").get_xlabel()
    '$r$'
    """
    settings = Picture.checked(Picture.among(locals()))
    scan = scan if isinstance(scan, xr.Dataset) else open_scan(scan, max_points=DISPLAY_POINTS)
    if scan["status"].ndim != 2:
        raise InputError("scan: a picture needs two dimensions; give two parameters as DataArrays, or select a plane")
    settings = settings.resolved(scan.sizes.get("symbol"), verified="trusted" in scan)
    reduced = reduce_for(thinned(scan, DISPLAY_POINTS), settings).compute()
    with panel(ax, out, title=plain(scan.attrs.get("model", ""))) as ax:
        draw_scan(ax, reduced, settings)
    return ax


def draw_scan(ax: Axes, reduced: xr.Dataset, picture: Picture) -> None:
    """A scan that is already reduced, with its colour bar, and a legend under it for the colours not on the bar."""
    status = reduced["status"].compute()
    painting = paint(reduced.assign(status=status), picture)
    _draw_image(ax, status, painting.image, holes=status.values == Status.PENDING)
    scalars = {str(name): values.item() for name, values in status.coords.items() if values.ndim == 0}
    PAINTED[ax] = reduced.attrs.get("model"), json.loads(reduced.attrs.get("defaults", "{}")) | scalars
    if painting.bar:
        bar = ax.figure.colorbar(ScalarMappable(Normalize(0, 1), painting.bar.colours), ax=ax, pad=0.02, aspect=28)
        positions, labels = painting.bar.scale.ticks()
        bar.set_ticks(positions.tolist(), labels=labels)
        bar.set_label(painting.bar.label, size="medium")
    hole = NEUTRALS[Status.PENDING][1]
    patches = [
        Patch(facecolor=colour, edgecolor="0.5", linewidth=0.5, label=label, hatch="////" if label == hole else None)
        for label, colour in painting.legend.items()
    ]
    if patches:
        legend_below(ax, patches)


def _draw_image(ax: Axes, grid: xr.DataArray, image: NDArray[np.uint8], holes: Flags) -> None:
    y, x = (_coordinate(grid, str(dimension)) for dimension in grid.dims)
    if holes.any():
        image = np.dstack([image, np.where(holes, 0, 255).astype(np.uint8)])
        ax.patch.set(hatch="////", edgecolor="0.7")
    if _is_even(x.values) and _is_even(y.values):
        ax.imshow(image, origin="lower", extent=(*_ends(x.values), *_ends(y.values)), aspect="auto")
    else:
        ax.pcolormesh(x.values, y.values, image, rasterized=True)
        for values, set_scale, set_limits, axis in (
            (x.values, ax.set_xscale, ax.set_xlim, ax.xaxis),
            (y.values, ax.set_yscale, ax.set_ylim, ax.yaxis),
        ):
            if _is_geometric(values):
                set_scale("log") if values[0] > 0 else set_scale("symlog", linthresh=abs(values).min())
                if values[0] > 0 and values.max() < 1000 * values.min():
                    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                    axis.set_major_formatter("{x:g}")
                    axis.set_minor_formatter(NullFormatter())
            set_limits(values[0], values[-1])
    label_axes(ax, str(x.name), str(y.name))


def _coordinate(grid: xr.DataArray, dimension: str) -> xr.DataArray:
    """The parameter that varies along a dimension, whatever the dimension is called."""
    along = [name for name, values in grid.coords.items() if values.dims == (dimension,)]
    return grid[dimension if dimension in along or not along else along[0]]


def _is_even(values: NDArray[Any]) -> bool:
    return len(values) < 3 or bool(np.allclose(np.diff(values), values[1] - values[0], rtol=_EVEN, atol=0))


def _is_geometric(values: NDArray[Any]) -> bool:
    return not _is_even(values) and bool((values * values[0] > 0).all()) and _is_even(np.log(np.abs(values)))


def _ends(values: NDArray[Any]) -> tuple[float, float]:
    """The outer edges of the first and last pixels."""
    half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
    return values[0] - half, values[-1] + half
