"""The shortcut that stops an orbit on a stable cycle, and extrapolates its vectors' growth from one period."""

from collections.abc import Callable

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.base.vectors import inner
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.cycles import CYCLE_TEST, find_stable_cycles

_PARALLEL = 1e-5  # Two vectors count as parallel if the sine of their angle is less than this.
_SCREENING_SPACING = 1.2  # The time grows by at least this factor from one cheap screening of all orbits to the next.
_TEST_SPACING = 1.5  # The time grows by at least this factor before an orbit that failed the full test takes it again.


class CycleDetector:
    """A record of which orbits have settled on stable cycles, in a run of the given `duration`.

    `measure_growth` follows records for given times, and returns the growth of their vectors.
    """

    def __init__(
        self,
        model: Model,
        records: TangentRecord[Floats],
        count: int,
        duration: float,
        measure_growth: Callable[[TangentRecord[Floats], Floats], Floats],
    ) -> None:
        self._model = model
        self._records = records
        self._duration = duration
        self._measure_growth = measure_growth
        self.settled = np.zeros(len(records.values), bool)
        self._rates = np.zeros((len(records.values), count))
        self._last_test = np.zeros(len(records.values))
        self._last_screening = 0.0

    def growth_since(self, now: float, rows: Indices) -> Floats:
        """The growth that the vectors of settled orbits in `rows` would have had between their stop and `now`."""
        return np.asarray(self._rates[rows] * (now - self._last_test[rows])[:, None])

    def test(self, rows: Indices, now: float) -> None:
        """Mark as `settled` the orbits in `rows` that are on a stable cycle, if a test is due and can still pay."""
        model = self._model
        records = self._records
        left = self._duration - now
        if left < now / 2 or now < self._last_screening * _SCREENING_SPACING:
            return
        self._last_screening = now
        rows = rows[self._last_test[rows] * _TEST_SPACING < now]
        # On a stable cycle the first vector turns along the orbit, which is cheap to see.
        screened = records.copies(rows)
        with np.errstate(all="ignore"):
            velocities = numeric(model, model.field)(screened.state, screened.parameters)
        rows = rows[_are_parallel(velocities, screened.tangents[:, : len(model.variables)])]
        self._last_test[rows] = now
        tests = CYCLE_TEST.zeros(len(rows))
        tests.time_allowed[:] = min(now, left)
        tests.longest[:] = tests.time_allowed / 4
        stable = find_stable_cycles(model, records.copies(rows), tests, np.arange(len(rows)))
        rows = rows[stable]
        periods = tests.period[stable]
        if len(rows) and self._rates.shape[1] > 1:  # The first exponent of a cycle is zero.
            rates = self._floquet_exponents(rows, periods)
            is_known = np.isfinite(rates).all(-1)
            rows = rows[is_known]
            rates = rates[is_known]
            self._rates[rows, 1:] = rates[:, 1:]
        self.settled[rows] = True

    def _floquet_exponents(self, rows: Indices, periods: Floats) -> Floats:
        """Return the vectors' rates of growth over one period of each cycle.

        They are NaN unless every vector comes back to its direction, which fails where multipliers are complex.
        """
        ahead = self._records.copies(rows)
        rates = self._measure_growth(ahead, periods) / periods[:, None]
        shape = (len(rows), -1, len(self._model.variables))
        before = self._records.tangents[rows].reshape(shape)
        after = ahead.tangents.reshape(shape)
        return np.where(_are_parallel(before, after).all(-1, keepdims=True), rates, np.nan)


def _are_parallel(one: Floats, other: Floats) -> Flags:
    with np.errstate(all="ignore"):
        cosines_squared = inner(one, other) ** 2 / (inner(one, one) * inner(other, other))
    return np.asarray(1 - cosines_squared < _PARALLEL**2)
