"""What several exponents add to the type of an attractor: its signature, and its dimension."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.exponents.spectrum import SIGNIFICANT
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS, Attractor
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of

_CYCLES = (Attractor.CYCLE, Attractor.NODAL_CYCLE, Attractor.FOCAL_CYCLE)


class Signature(IntEnum):
    """The codes of the variable `signature`. They are stored, so they never change."""

    NONE = 0
    REST = 1
    CYCLE = 2
    TWO_TORUS = 3
    THREE_TORUS = 4
    TORUS = 5  # The exponents do not tell its dimension, or that is higher.
    CHAOS = 6
    HYPERCHAOS = 7
    CHAOS_OR_HYPERCHAOS = 8
    UNDECIDED = 9


SIGNATURE_COLOURS = {
    Signature.REST: ATTRACTOR_COLOURS[Attractor.EQUILIBRIUM],
    Signature.CYCLE: ATTRACTOR_COLOURS[Attractor.CYCLE],
    Signature.TWO_TORUS: ATTRACTOR_COLOURS[Attractor.TORUS],
    Signature.THREE_TORUS: "#a23b9c",
    Signature.TORUS: "#d3a5c8",
    Signature.CHAOS: ATTRACTOR_COLOURS[Attractor.CHAOS],
    Signature.HYPERCHAOS: "#f0561d",
    Signature.CHAOS_OR_HYPERCHAOS: "#4a2a20",
    Signature.UNDECIDED: ATTRACTOR_COLOURS[Attractor.UNDECIDED],
    Signature.NONE: ATTRACTOR_COLOURS[Attractor.NONE],
}
SIGNATURE_LABELS = {
    Signature.TWO_TORUS: "two-torus",
    Signature.THREE_TORUS: "three-torus",
    Signature.TORUS: "any torus",
}


class Spectra(NamedTuple):
    """The exponents at some points, a row for each. Those that cannot be told from zero are zero."""

    exponents: Floats
    attractors: Indices
    size: int  # This is the number of the model's variables.
    is_autonomous: Flags
    phases: Indices  # So many phases turn that have no exponent: those of the forcings, and a map's count of iterates.

    @classmethod
    def of(cls, values: Arrays, model: Model, parameters: Floats) -> Self:
        is_live, is_forced = coordinates_of(model).live_forcings(parameters)
        is_autonomous = ~is_forced & (not model.is_map)
        exponents = values["exponents"].astype(float)
        exponents[np.abs(exponents) <= SIGNIFICANT * values["uncertainty"]] = 0
        exponents[is_autonomous & np.isin(values["attractor"], (*_CYCLES, Attractor.TORUS)), 0] = 0
        return cls(exponents, values["attractor"], len(model.variables), is_autonomous, is_live.sum(-1) + model.is_map)

    def signatures(self) -> Indices:
        attractors = self.attractors
        cases: list[tuple[Flags, Indices | Signature]] = [
            (attractors == Attractor.EQUILIBRIUM, Signature.REST),
            (np.isin(attractors, _CYCLES), Signature.CYCLE),
            (attractors == Attractor.TORUS, self._kinds_of_torus()),
            (attractors == Attractor.CHAOS, self._kinds_of_chaos()),
            (attractors == Attractor.UNDECIDED, Signature.UNDECIDED),
        ]
        return np.select([where for where, _ in cases], [kind for _, kind in cases], Signature.NONE)

    def _kinds_of_torus(self) -> Indices:
        """A torus has a dimension for each zero exponent and each phase.

        The zeros are counted only if a negative exponent follows them, which it does not in a conservative system.
        Several phases may have a common period, and so cannot be counted either.
        """
        zeros = (self.exponents == 0).sum(-1)
        dimensions = zeros + self.phases
        is_known = (self.exponents[:, -1] < 0) & (self.exponents[:, 0] <= 0) & (self.phases <= 1)
        kinds = [Signature.TWO_TORUS, Signature.THREE_TORUS]
        return np.select([is_known & (dimensions == 2), is_known & (dimensions == 3)], kinds, Signature.TORUS)

    def _kinds_of_chaos(self) -> Indices:
        exponents = self.exponents
        # An autonomous flow also needs a zero exponent, and a negative one.
        has_room = self.size >= np.where(self.is_autonomous, 4, 2)
        if exponents.shape[-1] == 1:
            return np.where(has_room, Signature.CHAOS_OR_HYPERCHAOS, Signature.CHAOS)
        # If the third exponent of such a flow is negative, the second is its zero.
        lacks_zero = self.is_autonomous & (exponents[:, 2:3] < 0).any(-1)
        return np.where(has_room & (exponents[:, 1] > 0) & ~lacks_zero, Signature.HYPERCHAOS, Signature.CHAOS)

    def dimensions(self) -> Floats:
        """The dimension at which volumes neither grow nor shrink, or NaN if it lies past the exponents at hand."""
        exponents = self.exponents
        count = exponents.shape[-1]
        sums = np.cumsum(exponents, -1)
        whole = (sums >= 0).sum(-1)
        rows = np.arange(len(exponents))
        shrinking = -exponents[rows, np.minimum(whole, count - 1)]
        fraction = np.where(whole > 0, sums[rows, whole - 1] / shrinking, 0)
        dimensions = np.where(whole < count, whole + fraction, count if count == self.size else np.nan)
        return np.where(np.isnan(exponents[:, 0]), np.nan, dimensions)
