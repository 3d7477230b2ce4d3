"""Finds the critical point of a flow's return map, on the unstable manifold of its saddle-focus.

The manifold cuts the section in a curve. A place on it is named by a *radius*, at which an orbit leaves the focus,
and by a count of *returns*. The radius is in units of the first offset. A few orbits that share one turn between them
sample the whole curve, and so bracket the first place at which the return map's slope changes its sign. That root is
then refined.

NumPy does only exactly rounded operations here, so that the point is the same on any processor.
"""

import copy
import math
from typing import Any, NamedTuple, cast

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
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import column, field, read, write
from kneadflow.simd.updates import with_signal
from kneadflow.taylor.precisions import Accuracy

_WIDEST_SPACING = 1.4  # Neighbouring samples differ in their radius by at most this factor.
_FEWEST_SAMPLES = 4
_RETURNS_IN_NO_TURN = 1.75  # The first return comes after a quarter of a turn, and the last is past the critical point.
_FIRST_RETURNS = 2  # A slope takes two returns, and a strong focus reaches its fold in so few.
_MOST_RETURNS = 4000
_MOST_ROUNDS = 60
_ROOT_SLOPE = 1e-3  # Where the slope changes its sign but stays above this, the map jumps and does not fold.
_NARROWEST_SECANT = 1e-6  # Over a shorter move, the errors of the steps would spoil a derivative.
_ROOT_ERROR = 100  # The root is refined to this many times the tolerance of the steps.


class FoldBrackets(NamedTuple):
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
        target: Target = CPU,
    ) -> None:
        self._section = section
        self._way = section.way
        self._model = model
        self._settings = settings
        self._tolerance = accuracy.tolerance
        self._integrator = self._integrator_at(accuracy)
        self.foci: FocusRecord[Floats] = foci_at(model, section, parameters, caution, target)
        self._target = target

    def _integrator_at(self, accuracy: Accuracy) -> WordIntegrator:
        triggers = self._section.triggers(self._model)
        slopes = FlowSlopes(
            self._model, triggers, accuracy, locates=False, starts_at_saddle=False, section=self._section
        )
        return WordIntegrator.of(STARTS[Given.name], slopes)

    def launch(self, rows: Indices, radii: Floats) -> CriticalRecord[Any]:
        """Orbits that leave the foci of the points `rows`, with tangents that point outwards along the manifold."""
        saddles = self.foci.saddle[rows]
        offsets = self.foci.offset[rows]
        states = saddles + radii[:, None] * offsets
        orbits = self._integrator.start_at(self.foci.parameters[rows], self._settings, states, saddles, self._target)
        write(orbits, tangent=offsets, rise=self._way, max_time=np.inf)
        return cast(CriticalRecord[Any], orbits)

    def follow(self, orbits: CriticalRecord[Any], returns: Indices | int) -> Floats:
        """Follow orbits for so many more returns, and give the slope at the return before the last.

        Its sign is that of the whole map from the focus on, so it stays negative past the fold.
        """
        write(orbits, wanted=np.reshape(returns, (-1, 1)))
        self._integrator.advance(orbits, with_signal(orbits, Status.COMPLETE))
        return self._slopes_of(orbits)

    def _slopes_of(self, orbits: CriticalRecord[Any]) -> Floats:
        slopes = np.copysign(column(orbits, "slope"), column(orbits, "rise") * self._way)
        return np.where(column(orbits, "signal") == Status.COMPLETE, slopes, np.nan)

    def find_critical_points(self, final: Accuracy | None) -> tuple[Floats, Floats]:
        """The state and the height of the critical point at each parameter point, or NaN where there is none.

        With a `final` accuracy, each root gets one more step of Newton's method at that accuracy.
        """
        finer = copy.copy(self)
        if final:
            finer._integrator = self._integrator_at(final)
        states = np.full(self.foci.saddle.shape, np.nan)
        heights = np.full(len(states), np.nan)
        brackets = self._find_all_brackets()
        radii, curvatures = self._find_roots(brackets)
        roots = np.flatnonzero(np.isfinite(radii))
        if final:
            radii[roots] -= finer._measure_slopes(brackets, roots, radii[roots]) / curvatures[roots]
        found = brackets.rows[roots]
        orbits = finer.launch(found, radii[roots])
        has_arrived = np.isfinite(finer.follow(orbits, brackets.returns[roots] - 1))
        states[found[has_arrived]] = read(field(orbits, "state"))[has_arrived]
        heights[found[has_arrived]] = column(orbits, "height")[has_arrived]
        return states, heights

    def _find_all_brackets(self) -> FoldBrackets:
        """Where the fold comes before the first error has died out, start farther in."""
        foci = self.foci
        brackets = self._find_brackets(np.flatnonzero(foci.signal == Status.COMPLETE))
        lacking = foci.turns[brackets.rows] - (brackets.returns - _RETURNS_IN_NO_TURN)
        for turn in range(math.ceil(lacking.max(initial=0))):
            rows = brackets.rows[lacking > turn]
            foci.offset[rows] /= foci.growth[rows, None]
        again = self._find_brackets(brackets.rows[lacking > 0])
        return FoldBrackets._make(map(np.concatenate, zip(brackets.of(lacking <= 0), again, strict=True)))

    def _samples_of(self, rows: Indices) -> tuple[Indices, Floats]:
        """Return the number of samples that a turn needs at each point, and the ratio of neighbouring radii."""
        spacing = self.foci.growth[rows]
        counts = np.ones(len(rows), int)
        while (is_coarse := (spacing > _WIDEST_SPACING) | (counts < _FEWEST_SAMPLES)).any():
            spacing[is_coarse] = np.sqrt(spacing[is_coarse])
            counts[is_coarse] *= 2
        return counts, spacing

    def _find_brackets(self, rows: Indices) -> FoldBrackets:
        """Follow each sample until it passes a fold or ends. The first to do so, and its neighbour, are the bracket."""
        counts, spacing = self._samples_of(rows)
        is_sample = np.arange(counts.max(initial=1)) < counts[:, None]
        radii = np.cumprod(np.where(is_sample, spacing[:, None], 1), axis=1) / spacing[:, None]
        owners = rows.repeat(counts)
        orbits = self.launch(owners, radii[is_sample])
        write(orbits, seeks_fold=1, focus_height=self.foci.height[owners, None])
        stops, slopes = self._follow_to_fold(orbits, owners)
        returns = np.full(radii.shape, np.inf)
        returns[is_sample] = np.where(slopes > 0, np.inf, np.maximum(stops, 2))
        first = returns.argmin(-1)
        least = returns.min(-1)
        outer = np.cumsum(counts) - counts + first
        # The inner neighbour has mostly passed the fold one return later, and has kept the slope before that.
        is_known = (first > 0) & (stops[outer - 1] == least + 1) & np.isfinite(slopes[outer - 1])
        inner_slopes = np.where(is_known, np.abs(column(orbits, "earlier_slope")[outer - 1]), np.nan)
        outer_radii = radii[is_sample][outer]
        has_fold = np.isfinite(least)
        brackets = FoldBrackets(
            rows,
            np.where(has_fold, least, 0).astype(int),
            np.column_stack([outer_radii / spacing, outer_radii]),
            np.column_stack([inner_slopes, slopes[outer]]),
        )
        return brackets.of(has_fold)

    def _follow_to_fold(self, orbits: CriticalRecord[Any], owners: Indices) -> tuple[Floats, Floats]:
        """Give the count of returns at which each sample stopped, and its slope.

        The rounds grow by half, so all samples of a point stop soon after the first of them passes a fold.
        """
        queue = with_signal(orbits, Status.COMPLETE)
        limit = 0
        while True:
            more = limit // 2 if limit else _FIRST_RETURNS
            limit += more
            write(orbits, queue, asked=limit, wanted=more)
            self._integrator.advance(orbits, queue)
            slopes = self._slopes_of(orbits)
            stops = column(orbits, "asked") - column(orbits, "wanted")
            has_passed = np.bincount(owners, ~(slopes > 0))[owners] > 0
            queue = np.flatnonzero((stops == limit) & ~has_passed)
            if len(queue) == 0 or limit >= _MOST_RETURNS:
                return stops + np.isnan(slopes), slopes

    def _measure_slopes(self, brackets: FoldBrackets, which: Indices, radii: Floats) -> Floats:
        orbits = self.launch(brackets.rows[which], radii)
        return self.follow(orbits, brackets.returns[which])

    def _mend_inner_ends(self, brackets: FoldBrackets) -> None:
        """Compute the slopes that are not known, and move inwards if they are not positive."""
        radii = brackets.radii
        slopes = brackets.slopes
        which = np.flatnonzero(np.isnan(slopes[:, 0]))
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
