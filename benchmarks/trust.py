"""How good an estimate `trusted` is, against extended precision on random points."""

import numpy as np

import kneadflow as kf
from benchmarks.measure import REGIONS, random_points, table

POINTS = 4000
LENGTH = 64


def row(name: str) -> tuple[str, ...]:
    model = kf.load_model(name)
    points = dict(zip(model.parameters, random_points(model, POINTS).T, strict=True))
    result = kf.kneadings(model, points, LENGTH, verify=True)
    wrong = (result.symbols != kf.kneadings(model, points, LENGTH, precision="extended").symbols).values
    shortfall = (wrong.argmax(1) - result.trusted.values.astype(int))[wrong.any(1)]
    return name, f"{wrong.any(1).mean():.1%}", f"{1 - (shortfall < 0).sum() / POINTS:.2%}", f"{np.median(shortfall):g}"


def main() -> None:
    header = ["model", "words that go wrong", "trusted prefix right", "median shortfall, symbols"]
    table(f"Verified words of {LENGTH} symbols, at {POINTS} points", header, map(row, REGIONS))
