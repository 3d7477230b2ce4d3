"""Stops an orbit that has settled on a stable cycle. Its vectors then go on growing as they do in one period."""

from collections.abc import Callable

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.exponents.tangents import TangentRecord
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.cycles import stable_periods

_PARALLEL = 1e-5  # the sine of an angle that counts as none
_LOOKING = 1.2
_SPACING = 1.5  # factors in time: from one look at all to the next, and from a test that failed


class Cycles:
    """Which orbits have settled, in a run of the given `duration`. `growth_over` follows records for given times."""

    def __init__(
        self,
        model: Model,
        records: TangentRecord[Floats],
        count: int,
        duration: float,
        growth_over: Callable[[TangentRecord[Floats], Floats], Floats],
    ) -> None:
        self._model = model
        self._records = records
        self._duration = duration
        self._growth_over = growth_over
        self.settled = np.zeros(len(records.values), bool)
        self._rates = np.zeros((len(records.values), count))
        self._last_test = np.zeros(len(records.values))
        self._last_look = 0.0

    def growth_since(self, now: float) -> Floats:
        """What the settled ones have left out."""
        return np.asarray(self._rates * (now - self._last_test)[:, None])

    def test(self, rows: Indices, now: float) -> None:
        model = self._model
        records = self._records
        left = self._duration - now
        if left < now / 2 or now < self._last_look * _LOOKING:
            return
        self._last_look = now
        rows = rows[self._last_test[rows] * _SPACING < now]
        # On a stable cycle the first vector turns along the orbit, which is cheap to see.
        with np.errstate(all="ignore"):
            velocities = numeric(model, model.field)(records.state[rows], records.parameters[rows])
        rows = rows[_are_parallel(velocities, records.tangents[rows, : len(model.variables)])]
        self._last_test[rows] = now
        patience = np.full(len(rows), min(now, left))
        periods = stable_periods(model, records, rows, patience / 4, patience)
        rows = rows[periods > 0]
        periods = periods[periods > 0]
        if len(rows) and self._rates.shape[1] > 1:  # the first exponent of a cycle is zero
            rates = self._floquet_exponents(rows, periods)
            rows = rows[np.isfinite(rates).all(-1)]
            rates = rates[np.isfinite(rates).all(-1)]
            self._rates[rows, 1:] = rates[:, 1:]
        self.settled[rows] = True

    def _floquet_exponents(self, rows: Indices, periods: Floats) -> Floats:
        """NaN unless every vector comes back to its direction, as it does not where multipliers are complex."""
        ahead: TangentRecord[Floats] = self._records.layout.zeros(len(rows))
        ahead.values[:] = self._records.values[rows]
        rates = self._growth_over(ahead, periods) / periods[:, None]
        before, after = (
            vectors.reshape(len(rows), -1, len(self._model.variables))
            for vectors in (self._records.tangents[rows], ahead.tangents)
        )
        return np.where(_are_parallel(before, after).all(-1, keepdims=True), rates, np.nan)


def _are_parallel(one: Floats, other: Floats) -> Flags:
    with np.errstate(all="ignore"):
        cosines_squared = (one * other).sum(-1) ** 2 / ((one**2).sum(-1) * (other**2).sum(-1))
    return np.asarray(1 - cosines_squared < _PARALLEL**2)
