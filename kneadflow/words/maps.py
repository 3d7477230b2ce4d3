"""The one-dimensional Lorenz map, the geometric model of the Lorenz attractor."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.base.errors import InputError
from kneadflow.settings.memory import require_memory
from kneadflow.words.settings import WordSettings

DEFAULT = WordSettings.defaults()


def lorenz_map(mu: ArrayLike, A: ArrayLike, nu: ArrayLike, length: int = DEFAULT["length"]) -> xr.Dataset:
    """The right separatrix of the Lorenz map ξ → (mu + A abs(ξ)^nu) sign(ξ).

    Parameters
    ----------
    mu, A, nu : float, 1-D array or xarray.DataArray
        The map's parameters. Arrays pair up, and DataArrays broadcast by the names of their dimensions.
    length : int
        The number of symbols.

    Returns
    -------
    xarray.Dataset
        The `iterates` from ξ = 0⁺ and their `symbols`, along the last dimension "symbol".

    Notes
    -----
    The first symbol is that of 0⁺, so +1. An iterate that falls on 0 is a homoclinic loop, and the word holds 0 from
    there on.

    Examples
    --------
    A map of constant slope 1.5 has the entropy ln 1.5:

    >>> round(kf.entropy(kf.lorenz_map(mu=-1, A=1.5, nu=1)).item(), 5)
    0.40547
    """
    length = WordSettings.checked({"length": length}).length
    grids = xr.broadcast(_labelled(mu), _labelled(A), _labelled(nu))
    require_memory(grids[0].size * (9 * length + 24), "give fewer points or a smaller length")
    shift, slope, power = (grid.values.astype(float) for grid in grids)
    if not (np.isfinite([shift, slope, power]).all() and (power > 0).all()):
        raise InputError("lorenz_map: mu, A and nu must be finite, and nu positive")
    iterates = np.zeros((*shift.shape, length))
    symbols = np.ones((*shift.shape, length), np.int8)
    with np.errstate(over="ignore"):  # An orbit that escapes keeps its sign.
        for n in range(1, length):
            iterates[..., n] = (shift + slope * np.abs(iterates[..., n - 1]) ** power) * symbols[..., n - 1]
            symbols[..., n] = np.sign(iterates[..., n])
    dims = (*grids[0].dims, "symbol")
    return xr.Dataset({"iterates": (dims, iterates), "symbols": (dims, symbols)}, grids[0].coords)


def _labelled(values: ArrayLike) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    return xr.DataArray(np.asarray(values), dims=["point"] if np.ndim(values) == 1 else None)
