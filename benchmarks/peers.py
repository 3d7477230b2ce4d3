"""The integrators that we are measured against."""

from collections.abc import Callable
from typing import Any

import heyoka
import numba
import numpy as np
import sympy

from kneadflow import Model
from kneadflow.base.types import Floats, Symbols
from kneadflow.models.model import TIME


def heyoka_system(model: Model) -> list[tuple[Any, Any]]:
    parameters = {symbol: heyoka.par[index] for index, symbol in enumerate(model.parameter_symbols)}
    parameters[TIME] = heyoka.time
    rates = [rate.xreplace({n: sympy.Float(n) for n in rate.atoms(sympy.Rational) if n.q > 1}) for rate in model.field]
    pairs = zip(model.state_symbols, rates, strict=True)
    return [(heyoka.from_sympy(variable), heyoka.from_sympy(rate, parameters)) for variable, rate in pairs]


def heyoka_batch(
    model: Model, size: int, parameters: Floats, starts: Floats, ends: Floats, tolerance: float = 0.0
) -> Callable[[], None]:
    """heyoka at its fastest: batch mode and fast math, from our launch points to our end times, with no events."""
    integrator = heyoka.taylor_adaptive_batch(
        heyoka_system(model), starts[:size].T.copy(), tol=tolerance, fast_math=True
    )

    def run() -> None:
        for first in range(0, len(parameters), size):
            batch = slice(first, first + size)
            integrator.set_time(0.0)
            integrator.state[:] = starts[batch].T
            integrator.pars[:] = parameters[batch].T
            integrator.propagate_until(ends[batch])

    return run


def heyoka_quadruple(model: Model, parameters: Floats, starts: Floats, ends: Floats) -> Callable[[], None]:
    """The same task in its quadruple precision, which has no batch mode."""
    quad = getattr(heyoka, "real128", np.longdouble)  # on 64-bit ARM, long double is the quadruple type
    integrator = heyoka.taylor_adaptive(heyoka_system(model), starts[0].astype(quad), fp_type=quad, compact_mode=True)

    def run() -> None:
        for values, start, end in zip(parameters, starts, ends, strict=False):
            integrator.time, integrator.state[:], integrator.pars[:] = quad(0), start, values
            integrator.propagate_until(quad(end))

    return run


@numba.njit(fastmath=True)
def _lorenz(x: float, y: float, z: float, r: float, sigma: float, b: float) -> tuple[float, float, float]:
    return sigma * (y - x), r * x - y - x * z, x * y - b * z


@numba.njit(fastmath=True)
def rk4_lorenz(parameters: Floats, length: int) -> Symbols:
    """Scalar RK4 with a step of 0.01, as published sweeps use."""
    symbols, dt = np.zeros((len(parameters), length), np.int8), 0.01
    for point in range(len(parameters)):
        r, sigma, b = parameters[point]
        x, y, z, count = 1e-8, 1e-8, 0.0, 0
        for _ in range(400 * length):
            ax, ay, az = _lorenz(x, y, z, r, sigma, b)
            bx, by, bz = _lorenz(x + dt / 2 * ax, y + dt / 2 * ay, z + dt / 2 * az, r, sigma, b)
            cx, cy, cz = _lorenz(x + dt / 2 * bx, y + dt / 2 * by, z + dt / 2 * bz, r, sigma, b)
            dx, dy, dz = _lorenz(x + dt * cx, y + dt * cy, z + dt * cz, r, sigma, b)
            x += dt / 6 * (ax + 2 * bx + 2 * cx + dx)
            y += dt / 6 * (ay + 2 * by + 2 * cy + dy)
            z += dt / 6 * (az + 2 * bz + 2 * cz + dz)
            if ax * x > 0 and (y - x) * x <= 0:
                symbols[point, count] = 1 if x > 0 else -1
                count += 1
                if count == length:
                    break
    return symbols
