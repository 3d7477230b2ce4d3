"""Words a second on one core, beside heyoka and RK4, with accuracy on the reference points."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

import kneadflow as kf
from benchmarks.measure import WINDOWS, best_seconds, one_core, random_points, table
from benchmarks.peers import Floats, heyoka_batch, rk4_lorenz
from kneadflow.integrate.separatrix import engine_for
from kneadflow.settings import KneadingSettings
from kneadflow.symbolic.words import to_text
from tests.support import reference

POINTS = 4096
LENGTH = 50


def accuracy(name: str, symbols: NDArray[np.int8]) -> tuple[str, str]:
    """The shares of the reference points with the robust prefix right, and with all 50 symbols right."""
    _, expected, robust = reference(name)
    rows = list(zip(map(to_text, symbols), expected, robust, strict=True))
    prefix = np.mean([ours[:n] == true[:n] for ours, true, n in rows])
    return f"{prefix:.1%}", f"{np.mean([ours.startswith(true[:LENGTH]) for ours, true, _ in rows]):.1%}"


def our_orbits(model: kf.Model, parameters: Floats) -> tuple[Floats, Floats]:
    """Where we start each orbit, and the time at which we stop: a peer gets our shortcuts for nothing."""
    settings = KneadingSettings(length=LENGTH)
    engine = engine_for(model, settings)
    records = engine.start(parameters, settings)
    starts = records.columns("state").copy()
    records["wanted"][:] = LENGTH
    engine.advance(records, np.arange(len(parameters)))
    return starts, records["time"].copy()


def rows(name: str) -> Iterator[tuple[str, ...]]:
    model, checked = kf.load_model(name), reference(name)[0]
    parameters = random_points(model, POINTS)
    orbits = our_orbits(model, parameters)
    peers = {f"heyoka, batch of {size}": heyoka_batch(model, size, parameters, *orbits) for size in (4, 8, 16, 32)}
    ours = partial(kf.kneadings, model, dict(zip(model.parameters, parameters.T, strict=True)), LENGTH)
    runs = {"kneadflow": ours, **peers}
    scores = {"kneadflow": accuracy(name, kf.kneadings(model, checked, LENGTH).symbols.values)}
    if name == "lorenz":
        runs["RK4, dt 0.01"] = partial(rk4_lorenz, parameters, LENGTH)
        scores["RK4, dt 0.01"] = accuracy(name, rk4_lorenz(np.column_stack(list(checked.values())), LENGTH))
    times = best_seconds(runs, rounds=3)
    best_peer = min(peers, key=times.__getitem__)
    for label in (*scores, best_peer):
        speed = (f"{POINTS / times[label]:,.0f}", f"{times[best_peer] / times[label]:.2f}")
        yield name, label, *speed, *scores.get(label, ("", ""))


def main() -> None:
    header = ["model", "integrator", "points/s", "× heyoka", "robust prefix right", "all 50 right"]
    with one_core():
        table("Words of 50 symbols on one core", header, [row for name in WINDOWS for row in rows(name)])
