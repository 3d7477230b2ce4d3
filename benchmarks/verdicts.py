"""How often a verdict is wrong or missing, in the net of published systems."""

from collections import Counter

import kneadflow as kf
from benchmarks.measure import table
from benchmarks.net.comparison import grade_counts, grade_points
from benchmarks.net.reference import load_systems

POINTS = 100
COUNTED_POINTS = 20
SEED = 1


def main() -> None:
    totals = {name: Counter[str]() for name in ("attractors", "lyapunov", "coexisting")}
    for name, system in load_systems().items():
        grades = grade_points(system, POINTS, SEED, kf.attractors, kf.lyapunov)
        grades.append(grade_counts(system, COUNTED_POINTS, SEED) if system.box else [])
        for (what, total), own in zip(totals.items(), grades, strict=True):
            for each in own:
                if " " in each:
                    print(f"{name}, {what}: {each}")
                total["wrong" if " " in each else each] += 1
    columns = ["right", "wrong", "undecided", "unclear"]
    rows = [(what, total.total(), *(total[each] for each in columns)) for what, total in totals.items()]
    table("The net of verdicts", ["result", "points", *columns], rows)
