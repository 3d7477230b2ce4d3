"""The painting of a bifurcation diagram: the maxima of the observable over one parameter."""

import numpy as np
import xarray as xr

from kneadflow.base.types import Arrays, Floats
from kneadflow.explorer.views.spans import Ends
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS, Attractor
from kneadflow.plotting.colours import NEUTRALS
from kneadflow.plotting.paintings import Painting

_MARGIN = 0.05  # Fitted heights reach this share of the maxima's range beyond them.
_FLAT = 1e-6  # Maxima that differ by less than this share of their size are all the same in float32.
_DOT_ROWS = 2
_TYPES = (Attractor.EQUILIBRIUM, Attractor.CYCLE, Attractor.TORUS, Attractor.CHAOS, Attractor.UNDECIDED)


def fitted_heights(maxima: Floats) -> Ends:
    known = maxima[np.isfinite(maxima)].astype(float)
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    margin = _MARGIN * (high - low) if high - low > _FLAT * size else size or 1
    return float(low - margin), float(high + margin)


def paint_maxima(arrays: Arrays, heights: Ends, rows: int) -> Painting:
    """Paint the arrays of one row of points as dots, in the colour of each attractor's type."""
    (maxima,) = arrays["maxima"].astype(float)
    places = (maxima - heights[0]) / (heights[1] - heights[0]) * rows
    columns = np.indices(maxima.shape)[0]
    is_dot = np.zeros((rows, len(maxima)), bool)
    for offset in np.arange(_DOT_ROWS) - (_DOT_ROWS - 1) / 2:
        is_in_view = (places + offset >= 0) & (places + offset < rows)
        is_dot[(places[is_in_view] + offset).astype(int), columns[is_in_view]] = True
    status = np.broadcast_to(arrays["status"], is_dot.shape)
    painting = Painting(xr.DataArray(status, dims=("y", "x")), np.full((*is_dot.shape, 3), 255, np.uint8))
    for kind in _TYPES:
        painting.fill(is_dot & (arrays["attractor"] == kind), ATTRACTOR_COLOURS[kind], kind.name.lower())
    for code, (colour, label) in NEUTRALS.items():
        painting.fill((status == code) & (arrays["attractor"] == Attractor.NONE), colour, label)
    return painting
