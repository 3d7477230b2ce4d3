"""Words from a given start on one core: flows beside heyoka at our tolerance, and a map beside a numba loop."""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

import kneadflow as kf
from benchmarks.engine import LENGTH, our_orbits
from benchmarks.measure import best_seconds, one_core, random_points, table
from benchmarks.peers import heyoka_batches
from kneadflow.base.types import Floats, Symbols
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings

POINTS = 2048
MAP_POINTS = 16_384
MAP_LENGTH = 2000


def words(model: kf.Model, parameters: Floats, length: int, uniform: bool = False) -> Symbols:
    points = dict(zip(model.parameters, parameters.T, strict=True))
    return kf.kneadings(model, points, length, uniform=uniform).symbols.values


def flow_rows(name: str) -> Iterator[tuple[str, ...]]:
    model = kf.load_model(name)
    parameters = random_points(model, POINTS)
    peers = heyoka_batches(model, parameters, *our_orbits(model, parameters))
    run = partial(words, model, parameters, LENGTH)
    ours = {f"{name}, uniform": partial(run, uniform=True), f"{name}, graded": run}
    times = best_seconds(ours | peers)
    peer_seconds, fastest_peer = min((times[peer], peer) for peer in peers)
    for label in ours:
        yield row(label, POINTS, times[label], peer_seconds, fastest_peer)


@numba.njit(fastmath=True)
def henon_loop(parameters: Floats, length: int) -> Symbols:
    symbols = np.zeros((len(parameters), length), np.int8)
    for point in range(len(parameters)):
        m1, m2, b = parameters[point]
        x = 0.55
        y = 0.56
        z = 0.54
        for index in range(length):
            symbols[point, index] = 1 if z > y else -1
            x, y, z = y, z, m1 + b * x + m2 * y - z * z
            if abs(z) > 1e6:
                break
    return symbols


def map_rows() -> Iterator[tuple[str, ...]]:
    model = kf.load_model("henon3d")
    parameters = random_points(model, MAP_POINTS)
    runs = {"ours": partial(words, model, parameters, MAP_LENGTH), "loop": partial(henon_loop, parameters, MAP_LENGTH)}
    assert (runs["ours"]()[:, :20] == runs["loop"]()[:, :20]).mean() > 0.99
    runs["packed"] = partial(KneadingMethod(model, KneadingSettings(length=MAP_LENGTH)).compute, parameters)
    times = best_seconds(runs, 20)
    yield row(f"{model.name}, as a scan stores it", MAP_POINTS, times["packed"], times["loop"], "numba loop")
    yield row(f"{model.name}, unpacked to a Dataset", MAP_POINTS, times["ours"], times["loop"], "numba loop")


def row(name: str, points: int, own: float, theirs: float, peer: str) -> tuple[str, ...]:
    return name, f"{points / own:,.0f}", peer, f"{points / theirs:,.0f}", f"{theirs / own:.1f}×"


def rows() -> Iterator[tuple[str, ...]]:
    for name in ("rossler", "hindmarsh_rose", "duffing"):
        yield from flow_rows(name)
    yield from map_rows()


def main() -> None:
    with one_core():
        table("Words from a given start on one core", ["model", "points/s", "peer", "its points/s", "speed"], rows())
