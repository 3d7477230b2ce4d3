"""The public function that paints a scan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.paths import user_path
from kneadflow.plotting.curves import DiagramLike, overlay_diagrams
from kneadflow.plotting.figures import blank_axes, figure_for
from kneadflow.plotting.saving import format_of
from kneadflow.plotting.settings import Framing, Picture
from kneadflow.plotting.views import View
from kneadflow.process.progress import with_reminders
from kneadflow.scan.reductions.display import for_display
from kneadflow.scan.reductions.values import already_reduced
from kneadflow.scan.results import contents_of, on_axes
from kneadflow.scan.store.reading import ScanLike, open_scan
from kneadflow.words.labelled import point_dimensions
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
    curves: DiagramLike | Sequence[DiagramLike] = (),
    title: str | None = None,
    dpi: float | None = None,
    crop: str | Sequence[str] = (),
    xlabel: str | None = None,
    ylabel: str | None = None,
    size: str | tuple[float, float] | None = None,
) -> Axes:
    """Paint words, exponents or attractors over one, two or three parameters.

    Parameters
    ----------
    scan : xarray.Dataset, xarray.DataArray, str or Path
        A scan or its file, a result of `kneadings`, `lyapunov` or `attractors` with one to three dimensions, or any
        values that were made from one, such as those of `entropy`.
    ax : matplotlib.axes.Axes, optional
        Where to draw the values of one line or plane. By default pyplot makes a figure, with all the panels it needs.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg. A .gif gets the animation of three parameters.
    show : str, optional
        The reduction, such as "entropy". By default it is "invariant" for words, "exponent" for exponents, and "peaks"
        or "basins" for attractors.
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
        The ends of the colour scale. With either, it is linear. For counts, they are the first and the last.
    variable : str, optional
        The variable that the orbit diagram shows. By default it suits the first event.
    curves : Diagram, Point, str or Path, or a sequence of them
        What `plot_curves` is to draw over the scan.
    title : str, optional
        The title, in place of the model and its fixed parameters. It may hold matplotlib's mathtext.
    dpi : float, optional
        The dots per inch of the file `out`.
    crop : str or sequence of str
        The ranges of parameters to show, as in "r=20:40". The colour scale is that of the part shown.
    xlabel, ylabel : str, optional
        The labels of the axes, in place of the parameters' names.
    size : str or (float, float), optional
        The width and the height of a new figure, as in "86x70mm", or in inches. Narrow figures get smaller fonts.
        Neither this nor `dpi` changes an animation.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the first panel.

    Notes
    -----
    P(q) gets one step of colour for each distinct value, since a linear scale would leave a T-point's spirals one flat
    colour. In a scan that is too large for a screen, a pixel has the mean of its points, or their commonest kind. It is
    read from a stored level of the reductions if there is one, and is never loaded whole.

    A scan of one parameter is drawn under the orbit diagram of its events or its maxima, one of three as up to six
    slices, and one of both separatrices or sweeps as a panel for each.
    All panels and frames share one colour scale. The metadata of a file `out` names the model and its fixed parameters.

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
        format_of(out)
    framing = Framing.checked(Framing.among(locals()))
    overlays = [curves] if isinstance(curves, DiagramLike) else list(curves)
    if overlays and is_animation:
        raise InputError("curves: cannot be drawn in an animation; use .png, .pdf or .svg")
    with with_reminders("reading the scan and painting it"):
        view = view_of(scan, given, framing, own_map)
        if ax is None and view.is_one_panel:
            ax = blank_axes(out)
        file = None if is_animation else out
        with figure_for(
            ax, file, view.size, font_scale=view.font_scale, is_saved=out is not None, dpi=framing.dpi
        ) as figure:
            if ax is None:
                axes = view.draw(figure)
            else:
                axes = [ax]
                view.draw_on(ax)
            if overlays:
                overlay_diagrams(axes, overlays)
        if out is not None and is_animation:
            view.animate(user_path(out))
    return axes[0]


def view_of(
    source: ScanLike, given: dict[str, Any], framing: Framing | None = None, colours: Colormap | None = None
) -> View:
    """Open, crop and reduce a scan. `given` holds keys of a `Picture`."""
    framing = framing or Framing()
    picture = Picture.checked(given)
    scan = on_axes(open_scan(source))
    keys = already_reduced(scan, given)
    picture = Picture.checked(keys) if keys else picture.resolved(contents_of(scan))
    crop = framing.indices_in({name: scan[name].values for name in point_dimensions(scan)})
    return View(for_display(source, scan, picture, crop).compute(), picture, framing, colours)
