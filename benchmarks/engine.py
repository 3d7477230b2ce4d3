"""Words a second on one core in each precision, beside heyoka and RK4, with accuracy on the reference points."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import kneadflow as kf
from benchmarks.measure import REGIONS, again_without_avx512, best_seconds, heyoka_sizes, one_core, random_points, table
from benchmarks.peers import heyoka_batches, heyoka_quadruple, heyoka_words, rk4_lorenz
from kneadflow.base.types import Floats, Symbols
from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.words.packing import to_text
from tests.support import reference

POINTS = 4096
EXTENDED_POINTS = 128
QUADRUPLE_POINTS = 4
LENGTH = 50


def accuracy(name: str, symbols: Symbols) -> tuple[str, ...]:
    """Score words against the reference words.

    The scores are the share with the robust prefix right, the share with all 50 symbols right, and the mean length
    of the prefix that is right.
    """
    _, expected, robust = reference(name)
    prefix_lengths = []
    for word, expected_word in zip(map(to_text, symbols), expected, strict=True):
        matches = [a == b for a, b in zip(word, expected_word, strict=False)]
        prefix_lengths.append(np.cumprod(matches).sum())
    right = np.array(prefix_lengths)
    listed = np.minimum([len(text) for text in expected], LENGTH)
    return f"{np.mean(right >= robust):.1%}", f"{np.mean(right >= listed):.1%}", f"{right.mean():.1f}"


def our_orbits(model: kf.Model, parameters: Floats) -> tuple[Floats, Floats]:
    """Return the state at which we start each orbit and the time at which we stop, so a peer gets our shortcuts."""
    settings = KneadingSettings(length=LENGTH)
    integrator = integrator_for(model, settings)
    records = integrator.launch(parameters, settings)
    starts = records.state.copy()
    records.wanted[:] = LENGTH
    integrator.advance(records, np.arange(len(parameters)))
    return starts, records.time.copy()


def rows(name: str) -> Iterator[tuple[str, ...]]:
    model = kf.load_model(name)
    reference_points = reference(name)[0]
    parameters = random_points(model, POINTS)
    orbits = our_orbits(model, parameters)
    runs: dict[str, tuple[int, Callable[[], object]]] = {}
    scores = {}
    for label, count, settings in (
        ("double", POINTS, {}),
        ("double, uniform", POINTS, {"uniform": True}),
        ("double, verified", POINTS, {"verify": True}),
        ("draft", POINTS, {"precision": "draft"}),
        ("extended", EXTENDED_POINTS, {"precision": "extended"}),
    ):
        points = dict(zip(model.parameters, parameters[:count].T, strict=True))
        runs[label] = count, partial(kf.kneadings, model, points, LENGTH, **settings)
        scores[label] = accuracy(name, kf.kneadings(model, reference_points, LENGTH, **settings).symbols.values)
    batches = heyoka_batches(model, parameters, *orbits, sizes=heyoka_sizes())
    runs |= {label: (POINTS, run) for label, run in batches.items()}
    runs["heyoka, quadruple"] = QUADRUPLE_POINTS, heyoka_quadruple(model, parameters[:QUADRUPLE_POINTS], *orbits)
    reference_rows = np.column_stack(np.broadcast_arrays(*(model.parameters | reference_points).values()))
    if name == "lorenz":
        runs["RK4, dt 0.01"] = POINTS, partial(rk4_lorenz, parameters, LENGTH)
        scores["RK4, dt 0.01"] = accuracy(name, rk4_lorenz(reference_rows, LENGTH))

    times = best_seconds({label: run for label, (_, run) in runs.items()})
    rates = {label: runs[label][0] / seconds for label, seconds in times.items()}
    best_batch = max(batches, key=rates.__getitem__)
    scores[best_batch] = accuracy(name, heyoka_words(model, reference_rows, *our_orbits(model, reference_rows), LENGTH))
    peers = {"double": best_batch, "double, uniform": best_batch, "double, verified": "double"}
    peers |= {"draft": "RK4, dt 0.01" if name == "lorenz" else "double", "extended": "heyoka, quadruple"}
    for label, score in scores.items():
        ratio = ""
        if label in peers:
            peer = peers[label]
            ratio = f"{rates[label] / rates[peer]:.3g}× {peer.partition(',')[0]}"
        yield name, label, f"{rates[label]:,.0f}", ratio, *score


def main() -> None:
    header = ["model", "integrator", "points/s", "speed", "robust prefix right", "all 50 right", "mean right"]
    with one_core():
        table("Words of 50 symbols on one core", header, [row for name in REGIONS for row in rows(name)])
    again_without_avx512("engine")
