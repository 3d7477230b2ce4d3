"""The types of attractor. Their numbers are stored, so they never change."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Floats

SIGNIFICANT = 2.5  # A difference of more than this many uncertainties is significant.


class Attractor(IntEnum):
    """The type of an attractor: the codes in the variable `attractor` of a result of `lyapunov`.

    Notes
    -----
    Each type needs evidence, and an orbit that shows too little in the time given is `UNDECIDED`. In `CHAOS` a tangent
    vector grows exponentially. On a `CYCLE` the orbit comes back to where it was, and on a `TORUS` it keeps coming near
    while two exponents vanish. With three exponents or more a cycle is a `FOCAL_CYCLE` if the next two are equal, and
    otherwise a `NODAL_CYCLE`. An orbit that ended early has `NONE`.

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
    TORUS = 6  # This includes an invariant curve of a map.
    UNDECIDED = 7


def kinds_of_cycle(exponents: Floats, uncertainty: Floats, *, can_rest: bool) -> NDArray[np.uint8]:
    """Return the `Attractor` code that each point has if it is on a cycle.

    A cycle is focal if the two exponents after the first are equal, as a complex pair of multipliers makes them. That
    can be told only for an autonomous flow, which is what `can_rest` says.
    """
    if exponents.shape[-1] < 3 or not can_rest:
        return np.full(len(exponents), Attractor.CYCLE, np.uint8)
    gap = exponents[:, 1] - exponents[:, 2]
    focal = gap <= SIGNIFICANT * np.hypot(uncertainty[:, 1], uncertainty[:, 2])
    return np.where(focal, Attractor.FOCAL_CYCLE, Attractor.NODAL_CYCLE).astype(np.uint8)
