"""The chart of Izhikevich's neuron on one core, beside a loop of RK4 that is as accurate in the period."""

from functools import partial

import numba
import numpy as np

import kneadflow as kf
from benchmarks.measure import again_without_avx512, best_seconds, one_core, table
from kneadflow.base.types import Floats

PLANES = {
    "spikes and bursts": ({"c": (-65, -45), "d": (0.5, 8)}, {"a": 0.02, "b": 0.2, "I": 10}, (-65, -13)),
    "around its chaos": ({"c": (-60, -52), "d": (-18, -8)}, {"a": 0.2, "b": 2, "I": -99}, (-65, -100)),
}
POINTS = 8192
PEER_POINTS = 256
STEPS = 0.2 * 0.8 ** np.arange(20)  # The script takes the longest of these that is as accurate as we are.
TRUE_STEP = 0.001
TIME = 2000.0
SAME_RESET = 1e-4
MOST_SPIKES = 64


@numba.njit(fastmath=True, inline="always")
def _field(v: float, u: float, a: float, b: float, current: float) -> tuple[float, float]:
    return (0.04 * v + 5) * v + 140 - u + current, a * (b * v - u)


@numba.njit(fastmath=True, inline="always")
def _rk4(v: float, u: float, h: float, a: float, b: float, current: float) -> tuple[float, float]:
    v1, u1 = _field(v, u, a, b, current)
    v2, u2 = _field(v + h / 2 * v1, u + h / 2 * u1, a, b, current)
    v3, u3 = _field(v + h / 2 * v2, u + h / 2 * u2, a, b, current)
    v4, u4 = _field(v + h * v3, u + h * u3, a, b, current)
    return v + h / 6 * (v1 + 2 * v2 + 2 * v3 + v4), u + h / 6 * (u1 + 2 * u2 + 2 * u3 + u4)


@numba.njit(fastmath=True)
def _period_by_rk4(parameters: Floats, v: float, u: float, step: float, duration: float) -> float:
    """Return the period at the end of the time, or NaN. Newton's method locates each spike within its step."""
    a, b, c, d, current = parameters
    spikes = np.empty((4096, 2))
    count = 0
    time = 0.0
    while time < duration and count < len(spikes):
        h = step
        new_v, new_u = _rk4(v, u, h, a, b, current)
        if new_v >= 30:
            for _ in range(3):
                h -= (new_v - 30) / _field(new_v, new_u, a, b, current)[0]
                new_v, new_u = _rk4(v, u, h, a, b, current)
            spikes[count] = time + h, new_u
            count += 1
            new_v, new_u = c, new_u + d
        v, u = new_v, new_u
        time += h
    for lag in range(1, min(MOST_SPIKES, count // 2)):
        if np.abs(spikes[count - lag : count, 1] - spikes[count - 2 * lag : count - lag, 1]).max() < SAME_RESET:
            return spikes[count - 1, 0] - spikes[count - 1 - lag, 0]
    return np.nan


def script(rows: Floats, start: tuple[float, float], step: float, duration: float = TIME) -> Floats:
    return np.array([_period_by_rk4(row, *map(float, start), step, duration) for row in rows])


def ours(model: kf.Model, rows: Floats, start: tuple[float, float]) -> Floats:
    return kf.attractors(model, dict(zip(model.parameters, rows.T, strict=True)), start=start, workers=1).period.values


def _compared(plane: dict[str, tuple[float, float]], fixed: dict[str, float], start: tuple[float, float]) -> list[str]:
    model = kf.load_model("izhikevich")
    ranges = plane | {name: (value, value) for name, value in fixed.items()}
    rows = np.random.default_rng(0).uniform(*np.transpose([ranges[name] for name in model.parameters]), (POINTS, 5))
    few = rows[:PEER_POINTS]
    true = script(few, start, TRUE_STEP, 2 * TIME)

    def errors(periods: Floats) -> Floats:
        return np.abs(periods / true - 1)

    own = errors(ours(model, few, start))
    step = next(each for each in STEPS if np.nanmedian(errors(script(few, start, each))) <= np.nanmedian(own))
    with one_core():
        times = best_seconds(
            {"ours": partial(ours, model, rows, start), "script": partial(script, few, start, step)}, 3
        )
    own_rate = POINTS / times["ours"]
    peer_rate = PEER_POINTS / times["script"]
    speeds = [f"{own_rate:,.0f}", f"{peer_rate:,.0f}", f"{own_rate / peer_rate:.1f}×"]
    agreement = (own < 1e-4).sum() / np.isfinite(true).sum()
    return [f"{np.isfinite(true).mean():.0%}", f"{np.nanmedian(own):.0e}", f"{agreement:.1%}", f"{step:.3f}", *speeds]


def main() -> None:
    header = [
        "region",
        "cycles",
        "median error",
        "same period",
        "the script's step",
        "points/s",
        "the script's",
        "speed",
    ]
    table("Izhikevich's neuron, on one core", header, [[name, *_compared(*each)] for name, each in PLANES.items()])
    again_without_avx512("resets")
