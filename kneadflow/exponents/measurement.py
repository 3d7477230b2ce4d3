"""The samples of orbits and their tangent vectors, from which exponents and verdicts are made."""

from dataclasses import dataclass

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.exponents.tangents import TangentRecord

BLOCKS = 20  # The time of the average is cut into this many blocks.


@dataclass(frozen=True)
class Measurement:
    """Samples of each orbit along the second axis: one at the beginning of the average, and one after each block.

    The arrays are in Fortran's order. NumPy is several times faster if the orbits, which are many, lie side by side.
    """

    growth: Floats  # This is the logarithm of each vector's length.
    states: Floats
    reach: Floats
    times: Floats
    directions: Floats  # This is the first vector, with a length near 1.
    on_cycle: Flags  # This has no samples. It tells whether each orbit was stopped on a stable cycle.

    @classmethod
    def blank(cls, orbits: int, samples: int, variables: int, exponents: int) -> "Measurement":
        return cls(
            growth=np.empty((orbits, samples, exponents), order="F"),
            states=np.empty((orbits, samples, variables), order="F"),
            reach=np.empty((orbits, samples), order="F"),
            times=np.empty((orbits, samples), order="F"),
            directions=np.empty((orbits, samples, variables), order="F"),
            on_cycle=np.zeros(orbits, bool),
        )

    def take_sample(self, index: int, records: TangentRecord[Floats], growth: Floats) -> None:
        """Fill in one sample of every orbit from its record."""
        self.growth[:, index] = growth
        self.states[:, index] = records.state
        self.reach[:, index] = records.reach
        self.times[:, index] = records.time
        self.directions[:, index] = records.tangents[:, : self.directions.shape[-1]]

    def update(self, rows: Indices, later: "Measurement") -> None:
        """Replace the samples of the orbits in `rows` by later ones."""
        for name, samples in vars(self).items():
            samples[rows] = getattr(later, name)

    def of(self, rows: Indices) -> "Measurement":
        # Plain indexing would lose the order in memory.
        return Measurement(*(samples.T.take(rows, axis=-1).T for samples in vars(self).values()))
