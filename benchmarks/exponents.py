"""The largest Lorenz exponent on one core, beside pynamicalsys and heyoka's variational equations."""

from functools import partial

import heyoka
import numpy as np
from pynamicalsys import ContinuousDynamicalSystem

import kneadflow as kf
from benchmarks.measure import again_without_avx512, best_seconds, heyoka_sizes, one_core, random_points, table
from kneadflow.base.types import Floats

POINTS = 1024
TIME = 200.0
TRANSIENT = 100.0
PUBLISHED = 0.9056  # at r 28 and sigma 10 (Sprott 2003)


def ours(parameters: Floats, count: int = 1, uniform: bool = False) -> Floats:
    points = dict(zip(("r", "sigma", "b"), parameters.T, strict=True))
    return kf.lyapunov("lorenz", points, count, TIME, transient=TRANSIENT, uniform=uniform).exponents.values


def pynamicalsys(parameters: Floats, count: int = 1) -> Floats:
    system = ContinuousDynamicalSystem(model="lorenz system")
    system.integrator("rk4", time_step=0.01)
    runs = [system.lyapunov([0.1, 0.1, 0], TRANSIENT + TIME, [s, r, b], TRANSIENT, count) for r, s, b in parameters]
    return np.reshape(runs, (len(parameters), count))


class Heyoka:
    """The largest exponent by heyoka's batch mode, at our tolerance.

    One tangent vector is written out, which is less work than heyoka's full variational system.
    """

    def __init__(self, size: int) -> None:
        x, y, z, u, v, w = heyoka.make_vars("x", "y", "z", "u", "v", "w")
        r, sigma, b = (heyoka.par[index] for index in range(3))
        system = [(x, sigma * (y - x)), (y, r * x - y - x * z), (z, x * y - b * z)]
        system += [(u, sigma * (v - u)), (v, (r - z) * u - v - x * w), (w, y * u + x * v - b * w)]
        self.size = size
        self.integrator = heyoka.taylor_adaptive_batch(
            system, np.zeros((6, size)), tol=1e-8, fast_math=True, force_avx512=True
        )

    def __call__(self, parameters: Floats) -> Floats:
        integrator = self.integrator
        growth = np.zeros((len(parameters), 1))
        for first in range(0, len(parameters), self.size):
            integrator.set_time(0.0)
            integrator.pars[:] = parameters[first : first + self.size].T
            integrator.state[:] = [[0.1], [0.1], [0], [1e-60], [0], [0]]
            for pause in np.arange(20, TRANSIENT + TIME + 1, 20):
                integrator.propagate_until(pause)
                # A tiny tangent stays out of the norm that sets the step.
                lengths = np.linalg.norm(integrator.state[3:], axis=0) * 1e60
                integrator.state[3:] /= lengths
                if pause > TRANSIENT:
                    growth[first : first + self.size, 0] += np.log(lengths)
        return growth / TIME


def main() -> None:
    # The points are sorted by the size of the field, so that the lanes of heyoka's batches take about as many steps.
    sample = random_points(kf.load_model("lorenz"), POINTS)
    sample = sample[np.argsort(sample[:, 0] * sample[:, 1])]
    classic = np.array([[28 + 1e-9 * index, 10, 8 / 3] for index in range(128)])
    methods = {"kneadflow": ours, "kneadflow, uniform": partial(ours, uniform=True)}
    methods |= {"pynamicalsys, RK4 at 0.01": pynamicalsys}
    methods |= {f"heyoka, batch of {size}": Heyoka(size) for size in heyoka_sizes()}
    points = {name: sample[:: POINTS // 16] if method is pynamicalsys else sample for name, method in methods.items()}
    with one_core():
        means = {name: method(classic) for name, method in methods.items()}
        times = best_seconds({name: partial(method, points[name]) for name, method in methods.items()}, 3)
    times = {name: seconds / len(points[name]) for name, seconds in times.items()}
    with_spectrum = list(methods)[:3]
    fastest_heyoka = min(list(methods)[3:], key=times.__getitem__)
    sums = {name: f"{np.abs(methods[name](classic[:2], 3).sum(-1) + 41 / 3).max():.0e}" for name in with_spectrum}
    rows = [
        (
            name,
            f"{1 / times[name]:,.0f}",
            f"{times[name] / times['kneadflow']:.1f}",
            f"{means[name].mean() - PUBLISHED:+.4f} ± {means[name].std() / np.sqrt(len(classic)):.4f}",
            sums.get(name, ""),
        )
        for name in (*with_spectrum, fastest_heyoka)
    ]
    header = ["method", "points/s", "time over ours", "mean error at r 28", "error of the spectrum's sum"]
    table(f"The largest Lorenz exponent over {TIME:.0f} time units, on one core", header, rows)
    again_without_avx512("exponents")
