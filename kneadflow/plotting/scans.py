"""The public function that paints a scan."""

from pathlib import Path

import xarray as xr
from matplotlib.axes import Axes

from kneadflow.base.keywords import suggests_keywords
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.style import check_format, new_figure, plain, save
from kneadflow.plotting.views import View
from kneadflow.scan.reduced import reduce_for
from kneadflow.scan.store.reading import DISPLAY_POINTS, for_display, open_scan
from kneadflow.words.labelled import alphabet_of

DEFAULT = Picture.defaults()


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
    symbol: int = DEFAULT["symbol"],
    mirror: bool = DEFAULT["mirror"],
    colours: str | None = None,
    variable: str | None = None,
) -> Axes:
    """Paint a reduction of words, or exponents, over one, two or three parameters.

    Parameters
    ----------
    scan : xarray.Dataset, str or Path
        A scan, its store, or a result of `kneadings` or `lyapunov` with one to three dimensions.
    ax : matplotlib.axes.Axes, optional
        Where to draw the values of one line or plane. By default a new figure is made, with all the panels it needs.
    out : str or Path, optional
        A file to save the figure in, such as a .png, .pdf or .svg. A .gif gets the animation of three parameters.
    show : str, optional
        The reduction, such as "entropy". By default it is "invariant", or "exponent" for a Lyapunov scan.
    q : float
        The q of P(q), between 0 and 1.
    window : (int, int) or str, optional
        The symbols that count, as the start and the stop of a slice or as "start:stop".
    trusted : bool
        Stop each word of a verified scan at its last trusted symbol.
    symbol : int
        For "runs": the symbol whose runs are measured.
    mirror : bool
        Take a periodic block and its mirror image, with all signs changed, as one.
    colours : str, optional
        A colour map of matplotlib, or of colorcet with the prefix ``cet_``.
    variable : str, optional
        The variable that the orbit diagram shows. By default it suits the first event.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the first panel.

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
    settings = Picture.checked(Picture.among(locals()))
    is_animation = out is not None and Path(out).suffix.lower() == ".gif"
    if out is not None and not is_animation:
        check_format(out)
    scan = scan if isinstance(scan, xr.Dataset) else open_scan(scan, max_points=DISPLAY_POINTS)
    settings = settings.resolved(scan.sizes.get("symbol"), verified="trusted" in scan, alphabet=alphabet_of(scan))
    view, title = View(reduce_for(for_display(scan), settings).compute(), settings), plain(scan.attrs.get("model", ""))
    with new_figure(view.size) as figure:
        if ax is None:
            ax = view.draw(figure, title)[0]
        else:
            view.draw_on(ax)
    if out is not None:
        view.animate(out, title) if is_animation else save(ax.get_figure(root=True) or figure, out)
    return ax
