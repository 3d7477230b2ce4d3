"""What the word of a critical orbit costs on one core, beside one of the same length from a given start."""

from collections.abc import Iterator
from functools import partial

import kneadflow as kf
from benchmarks.measure import best_seconds, one_core, random_points, table

POINTS = 4096
EXTREMES = {"rossler": {"minimum": "y"}, "food_chain": {"minimum": "z"}}


def rows() -> Iterator[tuple[str, ...]]:
    for name, critical in EXTREMES.items():
        model = kf.load_model(name)
        points = dict(zip(model.parameters, random_points(model, POINTS).T, strict=True))
        words = partial(kf.kneadings, model, points, 50)
        times = best_seconds({"given": words, "critical": partial(words, critical=critical)})
        yield name, f"{POINTS / times['critical']:,.0f}", f"{times['critical'] / times['given']:.1f}×"


def main() -> None:
    with one_core():
        table("Critical orbits", ["model", "points/s", "time beside a given start's"], rows())
