"""Distances from a traced curve, by which a search knows the curves that it has already followed."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.problem import TINY


def distance_from(line: Floats, point: Floats) -> float:
    """The distance of a point from a polyline."""
    chords = np.diff(line, axis=0, append=line[-1:])
    offsets = point - line
    shares = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + TINY), 0, 1)
    return float(np.linalg.norm(offsets - shares[:, None] * chords, axis=-1).min())
