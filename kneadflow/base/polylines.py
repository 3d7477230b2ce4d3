"""Distances from a curve that is known at some of its points."""

import numpy as np

from kneadflow.base.types import Floats


def distance_from(line: Floats, point: Floats) -> float:
    """The distance of a point from a polyline."""
    chords = np.diff(line, axis=0, append=line[-1:])
    offsets = point - line
    squares = (chords**2).sum(-1)
    shares = np.clip((offsets * chords).sum(-1) / np.where(squares > 0, squares, 1), 0, 1)
    return float(np.linalg.norm(offsets - shares[:, None] * chords, axis=-1).min())
