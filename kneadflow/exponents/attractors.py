"""The type of an attractor, from its exponents. The numbers are stored, so they never change."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Floats

_SIGNIFICANT = 2.5  # A difference of more than this many uncertainties is significant.


class Attractor(IntEnum):
    """The type of an attractor: the codes in the variable `attractor` of a result of `lyapunov`.

    Notes
    -----
    The largest exponent is negative at an `EQUILIBRIUM`, zero on a `CYCLE` and positive in `CHAOS`, each to within 2.5
    uncertainties. With three exponents or more a cycle is a `FOCAL_CYCLE` if the next two are equal, and otherwise a
    `NODAL_CYCLE`. An orbit that ended early has `NONE`.

    Examples
    --------
    >>> codes = kf.lyapunov("lorenz", {"r": [10, 28, 350]}).attractor.values
    >>> [kf.Attractor(code).name for code in codes]
    ['EQUILIBRIUM', 'CHAOS', 'CYCLE']
    """

    NONE = 0
    EQUILIBRIUM = 1
    NODAL_CYCLE = 2
    FOCAL_CYCLE = 3
    CHAOS = 4
    CYCLE = 5  # This is any other cycle: telling nodal from focal takes three exponents.


def classify(exponents: Floats, uncertainty: Floats, *, can_rest: bool) -> NDArray[np.uint8]:
    """Return the `Attractor` code of each point, from the sign of its first exponent.

    A cycle is focal if the next two exponents are equal, as a complex pair of multipliers makes them. Under a map or a
    forcing the exponents of a cycle are all negative, so a negative one means an equilibrium only for an autonomous
    flow, which is what `can_rest` says.
    """
    first = exponents[..., 0]
    margin = _SIGNIFICANT * uncertainty[..., 0]
    cycle = np.full(first.shape, Attractor.CYCLE)
    if exponents.shape[-1] >= 3 and can_rest:
        gap = exponents[..., 1] - exponents[..., 2]
        focal = gap <= _SIGNIFICANT * np.hypot(uncertainty[..., 1], uncertainty[..., 2])
        cycle = np.where(focal, Attractor.FOCAL_CYCLE, Attractor.NODAL_CYCLE)
    cases = [np.isnan(first), first > margin, (first < -margin) & can_rest]
    return np.select(cases, [Attractor.NONE, Attractor.CHAOS, Attractor.EQUILIBRIUM], cycle).astype(np.uint8)
