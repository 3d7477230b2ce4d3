"""The integrators that we are measured against."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import heyoka
import numba
import numpy as np
import sympy

from kneadflow import Model
from kneadflow.base.types import Floats, Symbols
from kneadflow.models.symbols import TIME
from kneadflow.taylor.precisions import PRECISIONS

TOLERANCE = PRECISIONS["double"].accuracy.tolerance


def heyoka_system(model: Model) -> list[tuple[Any, Any]]:
    parameters = {symbol: heyoka.par[index] for index, symbol in enumerate(model.parameter_symbols)}
    parameters[TIME] = heyoka.time
    rates = []
    for rate in model.field:
        floats = {number: sympy.Float(number) for number in rate.atoms(sympy.Rational) if number.q > 1}
        rates.append(rate.xreplace(floats))
    pairs = zip(model.state_symbols, rates, strict=True)
    return [(heyoka.from_sympy(variable), heyoka.from_sympy(rate, parameters)) for variable, rate in pairs]


def heyoka_batches(
    model: Model, parameters: Floats, starts: Floats, ends: Floats, sizes: Sequence[int] = (4, 8, 16)
) -> dict[str, Callable[[], None]]:
    """Return a run of heyoka for each size of batch, from our starts to our end times and at our tolerance.

    This is heyoka at its fastest. It uses batch mode and fast math, it has no events to find, and its batches are
    sorted by end time, so that no lane waits.
    """
    order = np.argsort(ends)
    parameters = parameters[order]
    starts = starts[order]
    ends = ends[order]

    def run(integrator: Any) -> None:
        for first in range(0, len(parameters), integrator.batch_size):
            batch = slice(first, first + integrator.batch_size)
            integrator.set_time(0.0)
            integrator.state[:] = starts[batch].T
            integrator.pars[:] = parameters[batch].T
            integrator.propagate_until(ends[batch])

    make = partial(heyoka.taylor_adaptive_batch, heyoka_system(model), tol=TOLERANCE, fast_math=True, force_avx512=True)
    return {f"heyoka, batch of {size}": partial(run, make(starts[:size].T.copy())) for size in sizes}


def heyoka_words(model: Model, parameters: Floats, starts: Floats, ends: Floats, length: int) -> Symbols:
    """Return the words that heyoka's own events give at our tolerance. An orbit at rest keeps its side."""
    system = heyoka_system(model)
    word = list[int]()
    index = model.state_symbols.index(model.observable)

    def note(integrator: Any, time: float, direction: int) -> None:
        side = int(np.sign(integrator.update_d_output(time)[index]))
        if side == -direction:
            word.append(side)

    event = heyoka.nt_event(system[index][1], note)
    integrator = heyoka.taylor_adaptive(system, starts[0], tol=TOLERANCE, fast_math=True, nt_events=[event])
    symbols = np.zeros((len(parameters), length), np.int8)
    for row, values, start, end in zip(symbols, parameters, starts, ends, strict=True):
        word.clear()
        integrator.time = 0
        integrator.state[:] = start
        integrator.pars[:] = values
        integrator.propagate_until(2 * end)
        row[:] = (word + [np.sign(integrator.state[index])] * length)[:length]
    return symbols


def heyoka_quadruple(model: Model, parameters: Floats, starts: Floats, ends: Floats) -> Callable[[], None]:
    """Return a run of heyoka from our starts to our end times in quadruple precision, which has no batch mode."""
    quad = getattr(heyoka, "real128", np.longdouble)  # On 64-bit ARM, long double is the quadruple type.
    integrator = heyoka.taylor_adaptive(heyoka_system(model), starts[0].astype(quad), fp_type=quad, compact_mode=True)

    def run() -> None:
        for values, start, end in zip(parameters, starts, ends, strict=False):
            integrator.time = quad(0)
            integrator.state[:] = start
            integrator.pars[:] = values
            integrator.propagate_until(quad(end))

    return run


@numba.njit(fastmath=True)
def _lorenz(x: float, y: float, z: float, r: float, sigma: float, b: float) -> tuple[float, float, float]:
    return sigma * (y - x), r * x - y - x * z, x * y - b * z


@numba.njit(fastmath=True)
def rk4_lorenz(parameters: Floats, length: int) -> Symbols:
    """Return Lorenz words by scalar RK4 with a step of 0.01, as published sweeps use."""
    symbols = np.zeros((len(parameters), length), np.int8)
    dt = 0.01
    for point in range(len(parameters)):
        r, sigma, b = parameters[point]
        x = 1e-8
        y = 1e-8
        z = 0.0
        count = 0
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
