"""Compares kneadflow's verdicts at random points of one system with the reference's."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import kneadflow as kf
from benchmarks.net.reference import Outcome, System

STARTS = 36
Point = dict[str, float]
_CYCLES = (kf.Attractor.NODAL_CYCLE, kf.Attractor.FOCAL_CYCLE)


def model_of(system: System) -> kf.Model:
    formulas = {"map" if system.map else "equations": system.formulas}
    parameters = {name: sum(ends) / 2 for name, ends in system.ranges.items()}
    events = [{"rising": system.rising, "reset": system.reset}] if system.reset else None
    return kf.Model(name=system.name, parameters=parameters, start=system.start, events=events, **formulas)


def random_points(system: System, count: int, seed: int) -> list[Point]:
    chance = np.random.default_rng([seed, zlib.crc32(system.name.encode())])
    return [{name: chance.uniform(*ends) for name, ends in system.ranges.items()} for _ in range(count)]


def _references(system: System, point: Point) -> Iterator[Outcome]:
    """Yield the usual run, and then finer and longer ones, which a chaotic transient may lead elsewhere."""
    start = np.array(system.start_at(point))
    yield system.settle(point, start)
    for trial, fineness in enumerate((1.5, 1.6, 1.7, 2.5), 1):
        yield system.settle(point, start + 1e-9 * trial, fineness)


def _kind(result: Any) -> str:
    code = kf.Attractor(int(result.attractor))
    if code == kf.Attractor.NONE and result.status != kf.Status.ESCAPED:
        return "undecided"  # The status says that there is no verdict.
    return "cycle" if code in _CYCLES else code.name.lower()


def _fault(result: Any, true: Outcome) -> str | None:
    """Name what is wrong with a firm result."""
    if _kind(result) != true.kind:
        return f"{_kind(result)} for {true.kind}"
    if "peaks" not in result or true.kind == "none":
        return None
    if true.kind == "cycle" and (result.peaks != true.peaks or abs(result.period / true.period - 1) > 1e-3):
        return f"{int(result.peaks)} peaks in {float(result.period):.6g} for {true.peaks} in {true.period:.6g}"
    low = true.lows.min()
    high = true.highs.max()
    if true.kind in ("cycle", "equilibrium"):
        slack = 1e-3 * (high - low) + 1e-5 * max(abs(high), 1e-3)
        inner = (low, high)
    else:  # A sample may miss rare extremes, but not those that every window of the reference has.
        slack = 0.05 * (high - low)
        inner = (true.lows.max(), true.highs.min())
    if low - slack <= result.minimum <= inner[0] + slack and inner[1] - slack <= result.maximum <= high + slack:
        return None
    return f"range {float(result.minimum):.4g} to {float(result.maximum):.4g} for {low:.4g} to {high:.4g}"


def grade(system: System, point: Point, result: Any, first: Outcome) -> str:
    """Return "right", "undecided", "unclear" if the references do not agree on a kind, or else the fault."""
    if _kind(result) == "undecided":
        return "undecided"
    if first.kind == "unclear":
        return "unclear"
    fault = _fault(result, first)
    if fault is None:
        return "right"
    for other in list(_references(system, point))[1:]:
        if other.kind != "unclear" and _fault(result, other) is None:
            return "right"
        if (other.kind, other.peaks) != (first.kind, first.peaks):
            return "unclear"
    return fault


def grade_points(system: System, count: int, seed: int, *computes: Callable[..., Any]) -> list[list[str]]:
    """Grade each function's results at the same points. A fault comes with its point."""
    points = random_points(system, count, seed)
    columns = {name: [point[name] for point in points] for name in system.ranges}
    references = [next(_references(system, point)) for point in points]
    grades = []
    for compute in computes:
        results = compute(model_of(system), columns)
        own = [grade(system, point, results.isel(point=at), references[at]) for at, point in enumerate(points)]
        grades.append([f"{each} at {point}" if " " in each else each for each, point in zip(own, points, strict=True)])
    return grades


def _count_attractors(system: System, point: Point) -> int | None:
    """Count the attractors that a grid of starts finds, or return None if one is unclear or has a small basin."""
    names = list(system.formulas)
    side = round(STARTS ** (1 / len(system.box)))
    axes = [low + (high - low) * (np.arange(side) + 0.43) / side for low, high in system.box.values()]
    found: list[Outcome] = []
    visits = Counter[int]()
    for place in np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes)):
        start = np.array(system.start_at(point), float)
        start[[names.index(name) for name in system.box]] = place
        outcome = system.settle(point, start, fineness=0.5)
        if outcome.kind == "unclear":
            return None
        if outcome.kind != "none":
            index = next((at for at, other in enumerate(found) if _are_one(outcome, other)), len(found))
            found[index : index + 1] = [outcome]
            visits[index] += 1
    return len(found) if min(visits.values(), default=0) >= 6 else None


def _are_one(one: Outcome, other: Outcome) -> bool:
    if (one.kind, one.peaks) != (other.kind, other.peaks):
        return False
    share = 0.1 if one.kind in ("chaos", "torus") else 1e-3
    return bool(np.abs(one.outline - other.outline).max() <= share * max(np.ptp(one.outline), 1e-3))


def grade_counts(system: System, count: int, seed: int) -> list[str]:
    grades = []
    for point in random_points(system, count, seed):
        result = kf.attractors(model_of(system), point, starts=STARTS, box=system.box)
        true = _count_attractors(system, point)
        if result.undecided > 0 or result.status[0] not in (kf.Status.COMPLETE, kf.Status.CAPTURED):
            grades.append("undecided")
        elif true is None or result.share.where(result.share > 0).min() < 0.1:  # The grid may miss a small basin.
            grades.append("unclear")
        else:
            grades.append("right" if result.coexisting == true else f"{int(result.coexisting)} for {true} at {point}")
    return grades
