"""The tolerances and limits of continuation that a user can change."""

from typing import Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import Number, Whole


class Tolerances(Settings):
    """The tolerances and limits of continuation.

    Steps and corrections count all the unknowns: parameters by the region's widths, and an orbit by its size.
    """

    newton_tolerance: Number = Field(
        1e-9, ge=1e-12, le=1e-4, description="how small a correction must be for a solution to count as found"
    )
    newton_rounds: Whole = Field(
        8, ge=2, le=100, description="the most corrections after a step along a curve, before a shorter step is tried"
    )
    guess_rounds: Whole = Field(
        40, ge=2, le=1000, description="the most corrections of a rough guess, such as a curve's first point"
    )
    shortest_step: Number = Field(
        1e-7, ge=1e-12, le=1e-2, description="a curve ends as stalled when no step of at least this length succeeds"
    )
    longest_step: Number = Field(
        0.15,
        ge=1e-3,
        le=1,
        description="the longest step along a curve, as a relative change of the orbit and the parameters together",
    )
    # Longer chords stray so far from their curve that a search without a guess would trace that curve twice.
    longest_chord: Number = Field(
        0.012,
        ge=1e-4,
        le=0.03,
        description="the widest gap between neighbouring points of a curve, as a share of the region",
    )
    max_points: Whole = Field(
        4000, ge=2, le=1_000_000, description="the most points on a curve, each way from its first point"
    )
    search_points: Whole = Field(
        300, ge=2, le=1_000_000, description="the most points for which a cycle is followed in search of a bifurcation"
    )
    max_segments: Whole = Field(
        1200, ge=8, le=100_000, description="the most pieces into which an orbit is cut; a longer orbit ends the curve"
    )
    # With a larger error, a loop could land too far from where its word changes, and be refused as a seam.
    truncation_error: Number = Field(
        1e-14,
        ge=1e-16,
        le=1e-8,
        description="the relative error allowed for cutting off an orbit's endless approach to an equilibrium",
    )

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        if self.shortest_step > self.longest_step:
            raise InputError("shortest_step is longer than longest_step; lower the first, or raise the second")
        return self
