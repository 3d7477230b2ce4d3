"""The one-dimensional Lorenz map, the geometric model of the Lorenz attractor."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kneadflow.base.errors import InputError
from kneadflow.kneading.settings import KneadingSettings


def lorenz_map(mu: ArrayLike, A: ArrayLike, nu: ArrayLike, length: int = 50) -> xr.Dataset:
    """The right separatrix of ξ → (mu + A |ξ|^nu) sign ξ: its `iterates` from ξ = 0⁺, and their `symbols`.

    The arguments are numbers, 1-D arrays that pair up, or DataArrays. The first symbol is that of 0⁺, so +1. An
    iterate that falls on 0 is a homoclinic loop, and the word holds 0 from there on.
    """
    length = KneadingSettings.checked({"length": length}).length
    labelled = [
        x if isinstance(x, xr.DataArray) else xr.DataArray(x, dims=["point"][: np.ndim(x)]) for x in (mu, A, nu)
    ]
    grids = xr.broadcast(*labelled)
    shift, slope, power = (grid.values.astype(float) for grid in grids)
    if not (np.isfinite([shift, slope, power]).all() and (power > 0).all()):
        raise InputError("lorenz_map: mu, A and nu must be finite, and nu positive")
    iterates, symbols = np.zeros((*shift.shape, length)), np.ones((*shift.shape, length), np.int8)
    with np.errstate(over="ignore"):  # an orbit that escapes keeps its sign
        for n in range(1, length):
            iterates[..., n] = (shift + slope * np.abs(iterates[..., n - 1]) ** power) * symbols[..., n - 1]
            symbols[..., n] = np.sign(iterates[..., n])
    dims = (*grids[0].dims, "symbol")
    return xr.Dataset({"iterates": (dims, iterates), "symbols": (dims, symbols)}, grids[0].coords)
