"""Finds the critical point of a flow's return map, on the unstable manifold of its saddle-focus.

The manifold cuts the section in a curve. A place on it is named by a *radius*, at which an orbit leaves the focus,
and by a count of *returns*. The radius is in units of the first offset. A few orbits that share one turn between them
sample the whole curve, and so bracket the first place at which the return map's slope changes its sign. That root is
then refined.

NumPy does only exactly rounded operations here, so that the point is the same on any processor.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.kneading.critical.focus import FocusRecord, foci_at
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.critical.slopes import FlowSlopes
from kneadflow.kneading.integration.word_integrator import WordIntegrator
from kneadflow.models.model import Model
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.orbits.starts import STARTS
from kneadflow.orbits.starts.given import Given
from kneadflow.taylor.precisions import Accuracy

_WIDEST_SPACING = 1.4  # Neighbouring samples differ in their radius by at most this factor.
_FEWEST_HALVINGS = 2  # A turn is halved this often at least, to give its samples.
_RETURNS_IN_NO_TURN = 1.75  # The first return comes after a quarter of a turn, and the last is past the critical point.
_MOST_RETURNS = 4000
_SETTLED = 1e-6  # An orbit has reached a cycle once its height changes by less than this share in a turn.
_MOST_ROUNDS = 60
_ROOT_SLOPE = 1e-3  # Where the slope changes its sign but stays above this, the map jumps and does not fold.
_NARROWEST_SECANT = 1e-6  # Over a shorter move, the errors of the steps would spoil a derivative.
_ROOT_ERROR = 100  # The root is refined to this many times the tolerance of the steps.


@dataclass(frozen=True)
class FoldBrackets:
    """For each of the points `rows`, two radii between which the slope after so many returns changes sign."""

    rows: Indices
    returns: Indices
    radii: Floats  # (point, inner or outer)
    slopes: Floats  # The slope is NaN for an orbit that has ended.

    def of(self, kept: Flags) -> "FoldBrackets":
        return FoldBrackets(self.rows[kept], self.returns[kept], self.radii[kept], self.slopes[kept])


class Manifolds:
    """The unstable manifolds of the saddle-focus at some parameter points."""

    def __init__(
        self,
        model: Model,
        section: ReturnSection,
        settings: OrbitSettings,
        parameters: Floats,
        accuracy: Accuracy,
        caution: Floats,
    ) -> None:
        self._section = section
        self._way = section.way
        self._model = model
        self._settings = settings
        self._tolerance = accuracy.tolerance
        self._integrator = self._integrator_at(accuracy)
        self.foci: FocusRecord[Floats] = foci_at(model, section, parameters, caution)

    def _integrator_at(self, accuracy: Accuracy) -> WordIntegrator:
        triggers = self._section.triggers(self._model)
        slopes = FlowSlopes(
            self._model, triggers, accuracy, locates=False, starts_at_saddle=False, section=self._section
        )
        return WordIntegrator.of(STARTS[Given.name], slopes)

    def launch(self, rows: Indices, radii: Floats) -> CriticalRecord[Floats]:
        """Orbits that leave the foci of the points `rows`, with tangents that point outwards along the manifold."""
        foci = self.foci
        states = foci.saddle[rows] + radii[:, None] * foci.offset[rows]
        started = self._integrator.start_at(foci.parameters[rows], self._settings, states, foci.saddle[rows])
        orbits = cast(CriticalRecord[Floats], started)
        orbits.tangent[:] = foci.offset[rows]
        orbits.rise[:] = self._way
        orbits.max_time[:] = np.inf
        return orbits

    def follow(self, orbits: CriticalRecord[Floats], queue: Indices, returns: Indices | int) -> Floats:
        """Follow the orbits in `queue` for so many more returns, and give the slope at the return before the last.

        Its sign is that of the whole map from the focus on, so it stays negative past the fold.
        """
        orbits.wanted[queue] = returns
        self._integrator.advance(orbits, queue[orbits.signal[queue] == Status.COMPLETE])
        slopes = np.copysign(orbits.slope[queue], orbits.rise[queue] * self._way)
        return np.where(orbits.signal[queue] == Status.COMPLETE, slopes, np.nan)

    def find_critical_points(self, final: Accuracy | None) -> tuple[Floats, Floats]:
        """The state and the height of the critical point at each parameter point, or NaN where there is none.

        With a `final` accuracy, each root gets one more step of Newton's method at that accuracy.
        """
        finer = copy.copy(self)
        if final:
            finer._integrator = self._integrator_at(final)
        states = np.full(self.foci.saddle.shape, np.nan)
        heights = np.full(len(states), np.nan)
        for brackets in self._find_all_brackets():
            radii, curvatures = self._find_roots(brackets)
            roots = np.flatnonzero(np.isfinite(radii))
            if final:
                radii[roots] -= finer._measure_slopes(brackets, roots, radii[roots]) / curvatures[roots]
            found = brackets.rows[roots]
            orbits = finer.launch(found, radii[roots])
            finer.follow(orbits, np.arange(len(found)), brackets.returns[roots] - 1)
            has_arrived = orbits.signal == Status.COMPLETE
            states[found[has_arrived]] = orbits.state[has_arrived]
            heights[found[has_arrived]] = orbits.height[has_arrived]
        return states, heights

    def _find_all_brackets(self) -> Iterator[FoldBrackets]:
        """Yield brackets for all points. Where the fold comes before the first error has died out, start farther in."""
        foci = self.foci
        too_early = []
        for sampling in self._by_sampling(np.flatnonzero(foci.signal == Status.COMPLETE)):
            brackets = self._find_brackets(*sampling)
            lacking = foci.turns[brackets.rows] - (brackets.returns - _RETURNS_IN_NO_TURN)
            yield brackets.of(lacking <= 0)
            too_early += brackets.rows[lacking > 0].tolist()
            for turn in range(math.ceil(lacking.max(initial=0))):
                rows = brackets.rows[lacking > turn]
                foci.offset[rows] /= foci.growth[rows, None]
        for sampling in self._by_sampling(np.array(too_early, int)):
            yield self._find_brackets(*sampling)

    def _by_sampling(self, rows: Indices) -> Iterator[tuple[Indices, Floats, int]]:
        """Yield the points whose turns need equally many samples, with the spacing of each and that number."""
        spacing = self.foci.growth[rows]
        halvings = 0
        while len(rows):
            spacing = np.sqrt(spacing)
            halvings += 1
            is_fine = (spacing <= _WIDEST_SPACING) & (halvings >= _FEWEST_HALVINGS)
            if is_fine.any():
                yield rows[is_fine], spacing[is_fine], 2**halvings
            rows = rows[~is_fine]
            spacing = spacing[~is_fine]

    def _find_brackets(self, rows: Indices, spacing: Floats, samples: int) -> FoldBrackets:
        """Follow the samples of each point together, until one of them passes a fold or ends."""
        radii = np.cumprod(np.repeat(spacing[:, None], samples, axis=1), axis=1) / spacing[:, None]
        orbits = self.launch(rows.repeat(samples), radii.ravel())
        places = np.arange(radii.size).reshape(radii.shape)
        self.follow(orbits, places.ravel(), 1)
        found = FoldBrackets(rows, np.zeros(len(rows), int), np.zeros((len(rows), 2)), np.zeros((len(rows), 2)))
        # The last sample of one turn lies just inside the first of the next, and stands in for the one before it.
        radii = np.column_stack([radii[:, 0] / spacing, radii])
        last_slope = np.ones(len(rows))
        going = np.arange(len(rows))
        for returns in range(2, _MOST_RETURNS):
            if len(going) == 0:
                break
            first = places[going, 0]
            height = orbits.height[first]
            slopes = self.follow(orbits, places[going].ravel(), 1).reshape(-1, samples)
            slopes = np.column_stack([last_slope[going], slopes])
            last_slope[going] = slopes[:, -1]
            has_passed = ~(slopes > 0).all(-1)
            pairs = np.argmin(slopes[has_passed] > 0, axis=-1)[:, None] + [-1, 0]
            passed = going[has_passed]
            found.returns[passed] = returns
            found.radii[passed] = np.take_along_axis(radii[passed], pairs, axis=-1)
            found.slopes[passed] = np.take_along_axis(slopes[has_passed], pairs, axis=-1)
            size = np.abs(height - self.foci.height[rows[going]])
            has_settled = np.abs(orbits.height[first] - height) < _SETTLED * size
            going = going[~has_passed & ~has_settled]
        return found.of(found.returns > 0)

    def _measure_slopes(self, brackets: FoldBrackets, which: Indices, radii: Floats) -> Floats:
        orbits = self.launch(brackets.rows[which], radii)
        return self.follow(orbits, np.arange(len(which)), brackets.returns[which])

    def _mend_inner_ends(self, brackets: FoldBrackets) -> None:
        """Compute the slopes that were borrowed from the turn before, and move inwards if they are not positive."""
        radii = brackets.radii
        slopes = brackets.slopes
        which = np.flatnonzero(radii[:, 0] < 1)
        for _ in range(_MOST_ROUNDS):
            if len(which) == 0:
                break
            slopes[which, 0] = self._measure_slopes(brackets, which, radii[which, 0])
            which = which[~(slopes[which, 0] > 0)]
            inner, outer = radii[which].T
            radii[which] = np.column_stack([inner * inner / outer, inner])
            slopes[which, 1] = slopes[which, 0]

    @np.errstate(all="ignore")  # The slope of an orbit that has ended is NaN, which asks for a bisection.
    def _find_roots(self, brackets: FoldBrackets) -> tuple[Floats, Floats]:
        """The radius at which each slope is zero, or NaN if it jumps, and the slope's derivative there.

        This is the method of Anderson and Björck (1973): regula falsi, in which an end that stays loses weight.
        """
        self._mend_inner_ends(brackets)
        kept, latest = brackets.radii.T.copy()
        kept_slope, latest_slope = brackets.slopes.T.copy()
        curvatures = (latest_slope - kept_slope) / (latest - kept)
        which = np.arange(len(latest))
        for _ in range(_MOST_ROUNDS):
            share = latest_slope[which] / (latest_slope[which] - kept_slope[which])
            move = np.where(np.isfinite(share), share, 0.5) * (kept[which] - latest[which])
            goes_on = np.abs(move) > _ROOT_ERROR * self._tolerance
            latest[which[~goes_on]] += move[~goes_on]
            which = which[goes_on]
            if len(which) == 0:
                break
            trial = latest[which] + move[goes_on]
            slope = self._measure_slopes(brackets, which, trial)
            crossed = (slope > 0) != (latest_slope[which] > 0)
            weight = 1 - slope / latest_slope[which]
            kept[which] = np.where(crossed, latest[which], kept[which])
            kept_slope[which] = np.where(
                crossed, latest_slope[which], kept_slope[which] * np.where(weight > 0, weight, 0.5)
            )
            is_wide = np.abs(move[goes_on]) > _NARROWEST_SECANT
            curvatures[which[is_wide]] = ((slope - latest_slope[which]) / move[goes_on])[is_wide]
            latest[which] = trial
            latest_slope[which] = slope
        return np.where(np.abs(latest_slope) < _ROOT_SLOPE, latest, np.nan), curvatures
