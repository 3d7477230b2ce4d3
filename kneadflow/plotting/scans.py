"""The public function that paints a scan."""

from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.paths import user_path
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import blank_axes, check_format, escape_mathtext, figure_for
from kneadflow.plotting.views import View
from kneadflow.process.progress import with_reminders
from kneadflow.scan.reduced import already_reduced, reduce_for
from kneadflow.scan.results import contents_of, on_axes
from kneadflow.scan.store.reading import DISPLAY_POINTS, ScanLike, for_display, open_scan
from kneadflow.words.settings import WindowLike

DEFAULT = Picture.defaults()


@suggests_keywords
def plot_scan(
    scan: ScanLike,
    *,
    ax: Axes | None = None,
    out: str | Path | None = None,
    show: str | None = None,
    q: float | None = None,
    window: WindowLike | None = None,
    trusted: bool = DEFAULT["trusted"],
    symbol: int = DEFAULT["symbol"],
    mirror: bool = DEFAULT["mirror"],
    colours: str | Colormap | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    variable: str | None = None,
) -> Axes:
    """Paint a reduction of words, or exponents, over one, two or three parameters.

    Parameters
    ----------
    scan : xarray.Dataset, xarray.DataArray, str or Path
        A scan or its file, a result of `kneadings` or `lyapunov` with one to three dimensions, or any values that were
        made from one, such as those of `entropy`.
    ax : matplotlib.axes.Axes, optional
        Where to draw the values of one line or plane. By default pyplot makes a figure, with all the panels it needs.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg. A .gif gets the animation of three parameters.
    show : str, optional
        The reduction, such as "entropy". By default it is "invariant", or "exponent" for a Lyapunov scan.
    q : float, optional
        The q of P(q), between 0 and 1. By default it is 0.7, or that of values which are reduced already.
    window : (int, int), slice or str, optional
        The symbols that count, as the start and the stop of a slice or as "start:stop".
    trusted : bool
        Stop each word of a verified scan at its last trusted symbol.
    symbol : int
        For "runs": the symbol whose runs are measured.
    mirror : bool
        Take a periodic block and its mirror image, with all signs changed, as one.
    colours, cmap : str or matplotlib.colors.Colormap, optional
        Either gives a colour map of matplotlib, or of colorcet with the prefix ``cet_``.
    vmin, vmax : float, optional
        The ends of the colour scale. With either, it is linear.
    variable : str, optional
        The variable that the orbit diagram shows. By default it suits the first event.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the first panel.

    Notes
    -----
    P(q) gets one step of colour for each distinct value, since a linear scale would leave a T-point's spirals one flat
    colour. A scan that is too large for a screen is thinned, and never loaded whole.

    A scan of one parameter is drawn under the orbit diagram of its events, one of three as up to six slices, and one of
    both separatrices as a panel for each. All panels and frames share one colour scale.

    Examples
    --------
    >>> scan = kf.run_scan("lorenz", x="r=20:60:40", y="sigma=5:20:30", out="lorenz.zarr")
    >>> kf.plot_scan(scan, q=0.6, out="lorenz.png").get_xlabel()
    '$r$'
    """
    if colours is not None and cmap is not None:
        raise InputError("cmap: is another name for colours; give only one")
    map_or_name = cmap or colours
    own_map = map_or_name if isinstance(map_or_name, Colormap) else None
    given = Picture.among(locals() | {"colours": None if own_map else map_or_name})
    is_animation = out is not None and user_path(out).suffix.lower() == ".gif"
    if out is not None and not is_animation:
        check_format(out)
    with with_reminders("reading the scan and painting it"):
        view, title = view_of(scan, given, own_map)
        if ax is None and view.is_one_panel:
            ax = blank_axes(out)
        with figure_for(ax, None if is_animation else out, view.size, is_saved=out is not None) as figure:
            if ax is None:
                ax = view.draw(figure, title)[0]
            else:
                view.draw_on(ax)
        if out is not None and is_animation:
            view.animate(user_path(out), title)
    return ax


def view_of(source: ScanLike, given: dict[str, Any], colours: Colormap | None = None) -> tuple[View, str]:
    """Open and reduce a scan, and return its view and its title. `given` holds keys of a `Picture`."""
    picture = Picture.checked(given)
    scan = open_scan(source, max_points=None if isinstance(source, xr.Dataset | xr.DataArray) else DISPLAY_POINTS)
    scan = for_display(on_axes(scan))
    if keys := already_reduced(scan, given):
        picture = Picture.checked(keys)
        values = scan
    else:
        picture = picture.resolved(contents_of(scan))
        values = reduce_for(scan, picture)
    return View(values.compute(), picture, colours), escape_mathtext(str(scan.attrs.get("model", "")))
