"""The largest exponent of every ODE system in dysts (Gilpin 2021), beside a two-orbit run of its own equations."""

import sys
from collections import Counter
from functools import reduce
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import MagicMock, patch

import numpy as np
import sympy
from scipy.integrate import odeint

import kneadflow as kf
from benchmarks.measure import table

# Times are counted in periods of the system's dominant oscillation.
PERIODS = 500
TRANSIENT_PERIODS = 50
BLOCKS = 10
OFFSET = 1e-7
TOLERANCE = 1e-10
# Two exponents agree if they differ by at most this many standard errors, plus this share of their size.
ERRORS = 3
SHARE = 0.05


def flows() -> ModuleType:
    """Import the flows of dysts as plain Python, without numba.

    gluonts is mocked, because it only writes datasets and would bring other versions of our dependencies.
    """
    sys.modules.setdefault("gluonts.dataset.arrow", MagicMock())
    import dysts.base

    with patch.object(dysts.base, "njit", lambda function: function):
        import dysts.flows
    return dysts.flows


def as_model(system: Any) -> kf.Model:
    """Return a system of dysts as a model, whose equations come from calling its own on SymPy symbols."""
    # SymPy's own exp would split off a rounded factor, and so make a true pole of a removable one.
    names = ("abs", "sign", "heaviside", "min", "sin", "cos", "exp", "log", "sqrt", "sinh", "cosh", "tanh")
    named = {name: sympy.Function(name) for name in names}
    symbolic = {name: np.frompyfunc(function, 1, 1) for name, function in named.items()} | {
        "heaviside": lambda value, _: named["heaviside"](value),
        "min": lambda rows, axis: np.array([reduce(named["min"], row) for row in rows]),
    }
    state = sympy.symbols(f"x:{len(system.ic)}")
    with patch.dict(vars(flows()), np=SimpleNamespace(**vars(np) | symbolic), max=sympy.Function("max")):
        rates = system.rhs(np.array(state), sympy.Symbol("t"))
    parts, rates = sympy.cse([sympy.S(rate) for rate in rates], sympy.numbered_symbols("part"))
    return kf.Model(
        name=system.name,
        definitions={str(name): str(part) for name, part in parts},
        equations={str(name): str(rate) for name, rate in zip(state, rates, strict=True)},
        start={str(name): float(value) for name, value in zip(state, system.ic, strict=True)},
    )


def two_orbits(system: Any) -> tuple[float, float]:
    """Return the largest exponent and its standard error, by LSODA on two orbits.

    The distance between the orbits is reset twice a period.
    """
    size = len(system.ic)
    span = system.period / 2
    growth = []

    takes_numbers = type(system).rhs is flows().DynSys.rhs

    def rates(pair: Any, time: float) -> Any:
        if takes_numbers:  # Python's floats are several times faster than NumPy's scalars.
            values = pair.tolist()
            rest = (time, *system.param_list)
            return [*system._rhs(*values[:size], *rest), *system._rhs(*values[size:], *rest)]
        return [*system.rhs(pair[:size], time), *system.rhs(pair[size:], time)]

    state = system.ic.astype(float)
    offset = np.random.default_rng(0).normal(size=size)
    distance = OFFSET * np.abs(state).max()
    for index in range(2 * (TRANSIENT_PERIODS + PERIODS)):
        pair = np.concatenate([state, state + offset * distance / np.linalg.norm(offset)])
        times = [index * span, (index + 1) * span]
        pair = odeint(rates, pair, times, rtol=TOLERANCE, atol=TOLERANCE * distance, mxstep=20_000)[-1]
        state = pair[:size]
        offset = pair[size:] - pair[:size]
        growth.append(np.log(np.linalg.norm(offset) / distance) / span)
    blocks = np.reshape(growth[2 * TRANSIENT_PERIODS :], (BLOCKS, -1)).mean(-1)
    return blocks.mean(), blocks.std(ddof=1) / BLOCKS**0.5


def ours(system: Any) -> Any:
    period = system.period
    return kf.lyapunov(as_model(system), time=PERIODS * period, transient=TRANSIENT_PERIODS * period)


def outcome(result: Any, theirs: float, error: float) -> str:
    status = kf.Status(result.status.item())
    exponent = result.exponents.item()
    if np.isnan(exponent):
        return f"ends with the status {status.name.lower()}"
    allowed = ERRORS * np.hypot(result.uncertainty.item(), error) + SHARE * abs(theirs)
    return "agrees" if abs(exponent - theirs) <= allowed else "differs"


def systems() -> list[Any]:
    """Return an instance of each system of dysts that has no delay."""
    module = flows()
    kinds = [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]
    found = [kind() for kind in kinds if not issubclass(kind, module.DynSysDelay)]
    for system in found:
        vars(system).update({name: float(value) for name, value in system.params.items() if np.ndim(value) == 0})
        system.param_list = [getattr(system, name) for name in sorted(system.params)]
    return found


def main() -> None:
    outcomes = Counter[str]()
    others = []
    for system in systems():
        result = ours(system)
        theirs, error = two_orbits(system) if result.exponents.notnull() else (np.nan, np.nan)
        found = outcome(result, theirs, error)
        outcomes[found] += 1
        if found != "agrees":
            own = f"{result.exponents.item():.3g} ± {result.uncertainty.item():.1g}"
            others.append((system.name, found, own, f"{theirs:.3g} ± {error:.1g}"))
    table("The ODE systems of dysts", ["outcome", "systems"], outcomes.most_common())
    table("Those that do not agree", ["system", "outcome", "ours", "two orbits"], others)
