"""The types of attractor. Their numbers are stored, so they never change."""

from enum import IntEnum


class Attractor(IntEnum):
    """The type of an attractor: the codes in the variable `attractor` of a result.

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


# Each type has this colour in all pictures, as an area or as dots. No number of peaks has one of them.
ATTRACTOR_COLOURS = {
    Attractor.EQUILIBRIUM: "#9fd0ec",
    Attractor.CYCLE: "#2456b3",
    Attractor.NODAL_CYCLE: "#2456b3",
    Attractor.FOCAL_CYCLE: "#5fb8a5",
    Attractor.TORUS: "#f5a0cf",
    Attractor.CHAOS: "#111111",
    Attractor.UNDECIDED: "#e0cc8f",
    Attractor.NONE: "#f7f7f7",
}
