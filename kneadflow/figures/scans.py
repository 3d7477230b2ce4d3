"""The scan panel: a value over the parameter plane."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from numpy.typing import NDArray

from kneadflow.errors import InputError
from kneadflow.figures.colours import NEUTRALS, Scale, colour_map, paint
from kneadflow.figures.style import label_axes, new_figure, plain, save
from kneadflow.scan.reading import DISPLAY_POINTS, open_scan, thinned
from kneadflow.settings import Picture
from kneadflow.status import Status
from kneadflow.symbolic.reductions import kneading_invariant


def plot_scan(
    scan: xr.Dataset | str | Path, *, ax: Axes | None = None, out: str | Path | None = None, **picture: Any
) -> Axes:
    """Paint a scan, a store, or a result over two parameters.

    Draws on `ax`, or else on a new figure, and saves the figure if `out` is given. `picture` holds the keys of a
    config's `picture`, such as `q=0.7`. A scan too large for a screen is thinned, and never loaded whole.
    """
    settings = Picture.checked(picture)
    scan = scan if isinstance(scan, xr.Dataset) else open_scan(scan, max_points=DISPLAY_POINTS)
    if scan["status"].ndim != 2:
        raise InputError("scan: a picture needs exactly two dimensions; scan two parameters, or select a plane")
    scan = thinned(scan, DISPLAY_POINTS)
    values = kneading_invariant(scan, settings.q, window=settings.window)
    shown = xr.Dataset({"value": values, "status": scan["status"]}).compute()
    with new_figure() as figure:
        ax = ax or figure.add_subplot(title=plain(scan.attrs.get("model", "")))
        draw_field(ax, shown["value"], shown["status"], settings)
    if out is not None:
        save(ax.get_figure(root=True), out)  # type: ignore[arg-type]
    return ax


def draw_field(ax: Axes, values: xr.DataArray, status: xr.DataArray, picture: Picture) -> None:
    """Values that are already reduced, with a colour bar and a legend for the points that have none."""
    codes = status.transpose(*values.dims).values
    numbers = np.where(np.isin(codes, list(NEUTRALS)), np.nan, values.values)
    scale, colours = Scale.equalised(numbers), colour_map(picture.colours)
    _draw_image(ax, values, paint(scale.position(numbers), codes, colours), holes=codes == Status.PENDING)

    bar = ax.figure.colorbar(ScalarMappable(Normalize(0, 1), colours), ax=ax, pad=0.02, aspect=28)
    positions, labels = scale.ticks()
    bar.set_ticks(positions.tolist(), labels=labels)
    window = f" of symbols {picture.window[0]}–{picture.window[1] - 1}" if picture.window else ""
    bar.set_label(f"$P({picture.q:g})${window}, equalised scale", size="medium")
    patches = [
        Patch(facecolor=colour, edgecolor="0.5", label=label, hatch="////" if code == Status.PENDING else None)
        for code, (colour, label) in NEUTRALS.items()
        if (codes == code).any()
    ]
    if patches:
        ax.legend(handles=patches, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1, frameon=False)


def _draw_image(ax: Axes, grid: xr.DataArray, image: NDArray[np.uint8], holes: NDArray[np.bool_]) -> None:
    y, x = (_coordinate(grid, str(dimension)) for dimension in grid.dims)
    if holes.any():
        image = np.dstack([image, np.where(holes, 0, 255).astype(np.uint8)])
        ax.patch.set(hatch="////", edgecolor="0.7")
    if _is_even(x.values) and _is_even(y.values):
        ax.imshow(image, origin="lower", extent=(*_ends(x.values), *_ends(y.values)), aspect="auto")
    else:
        ax.pcolormesh(x.values, y.values, image, rasterized=True)
        for axis, set_scale, set_limits in ((x, ax.set_xscale, ax.set_xlim), (y, ax.set_yscale, ax.set_ylim)):
            if axis.attrs.get("scale") == "log":
                set_scale("log") if axis.values[0] > 0 else set_scale("symlog", linthresh=abs(axis.values).min())
            set_limits(axis.values[0], axis.values[-1])
    label_axes(ax, str(x.name), str(y.name))


def _coordinate(grid: xr.DataArray, dimension: str) -> xr.DataArray:
    """The parameter that varies along a dimension, whatever the dimension is called."""
    along = [name for name, values in grid.coords.items() if values.dims == (dimension,)]
    return grid[dimension if dimension in along or not along else along[0]]


def _is_even(values: NDArray[Any]) -> bool:
    return len(values) < 3 or bool(np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0))


def _ends(values: NDArray[Any]) -> tuple[float, float]:
    """The outer edges of the first and last pixels."""
    half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
    return values[0] - half, values[-1] + half
