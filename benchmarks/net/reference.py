"""What an orbit settles on, by RK4 with a fixed step or by plain iteration. It uses nothing of kneadflow."""

import ctypes
import re
import subprocess
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

FOLDER = Path(__file__).parent
WINDOWS = 32
MOST_MAXIMA = 400_000
AT_REST = 1e-9
SAME = 1e-6  # The maxima of a cycle repeat to this share of each variable's size,
DIFFERENT = 3e-4  # and no shorter period may come so near.
CHAOTIC_GROWTH = 12  # The twin orbit gains so many e-folds in each half of a chaotic sample,
NEUTRAL_GROWTH = 1  # and on a torus less than this over its second half.


@dataclass(frozen=True)
class Outcome:
    """The `kind` is that of an attractor, or "none" for an escape, or "unclear"."""

    kind: str
    peaks: int = 0
    period: float = np.nan
    lows: Any = None  # These two are the observable's extremes in each window of the sample.
    highs: Any = None
    outline: Any = None  # These numbers tell one attractor from another.


@dataclass(frozen=True)
class System:
    """One entry of systems.yaml."""

    name: str
    ranges: dict[str, list[float]]
    start: list[float | str]
    time: float
    step: float = 1
    equations: dict[str, str] = field(default_factory=dict)
    map: dict[str, str] = field(default_factory=dict)
    rising: str = "-1"  # The `reset` acts where this rises through zero.
    reset: dict[str, str] = field(default_factory=dict)
    angles: list[str] = field(default_factory=list)
    box: dict[str, list[float]] = field(default_factory=dict)

    @property
    def formulas(self) -> dict[str, str]:
        return self.equations or self.map

    def _function(self, head: str, statements: list[str], results: str = ", double *f_") -> list[str]:
        """The lines of a function in C, in which the parameters and the variables have their names."""
        lines = [f"static inline {head}(const double *p_, double t, const double *x_{results}) {{"]
        lines += [f"double {name} = p_[{index}];" for index, name in enumerate(self.ranges)]
        lines += [f"double {name} = x_[{index}];" for index, name in enumerate(self.formulas)]
        lines += [re.sub(r"(?<![\w.\[])\d+(?![\d.])", r"\g<0>.0", each) + ";" for each in statements]
        return [*lines, "}"]

    @cached_property
    def _follow(self) -> Any:
        lines = ["#include <math.h>", f"#define SIZE {len(self.formulas)}", f"#define IS_MAP {int(bool(self.map))}"]
        lines += self._function("void field", [f"f_[{at}] = {each}" for at, each in enumerate(self.formulas.values())])
        images = [self.reset.get(name, name) for name in self.formulas]
        lines += self._function("void reset", [f"f_[{at}] = {each}" for at, each in enumerate(images)])
        lines += self._function("double height", [f"return {self.rising}"], results="")
        source = "\n".join([*lines, (FOLDER / "reference.c").read_text()])
        with TemporaryDirectory() as folder:
            command = ["gcc", "-O3", "-shared", "-fPIC", "-xc", "-", "-o", f"{folder}/reference.so", "-lm"]
            subprocess.run(command, input=source, text=True, check=True)
            follow = ctypes.CDLL(f"{folder}/reference.so").follow
        array = np.ctypeslib.ndpointer(float)
        count = ctypes.c_long
        follow.argtypes = [array, array, ctypes.c_double, count, count, array, count, array]
        follow.restype = count
        return follow

    def start_at(self, point: dict[str, float]) -> list[float]:
        return [point[each] if isinstance(each, str) else each for each in self.start]

    def settle(self, point: dict[str, float], start: Any, fineness: float = 1) -> Outcome:
        """Follow one orbit. The step is divided by `fineness`, and the time is multiplied by it."""
        step = 1 if self.map else self.step / fineness
        state = np.array(start, float)
        summary = np.tile([np.inf, -np.inf, -np.inf], (WINDOWS, 1))
        maxima = np.empty((MOST_MAXIMA, 1 + len(state)))
        steps = round(self.time * fineness / step)
        count = self._follow(np.array(list(point.values())), state, step, steps, WINDOWS, summary, MOST_MAXIMA, maxima)
        if count < 0:
            return Outcome("none")
        lows, highs, growth = summary.T
        plain = [index for index, name in enumerate(self.formulas) if name not in self.angles]
        width = highs[-1] - lows[-1]
        if width <= AT_REST * max(abs(highs[-1]), 1e-3):
            return Outcome("equilibrium", lows=lows[-1:], highs=highs[-1:], outline=state[plain])
        times = maxima[:count, 0]
        states = maxima[:count, 1:][:, plain]
        if count < WINDOWS or width < 1e-5 * abs(highs[-1]):
            return Outcome("unclear")
        outline = np.concatenate([states.min(0), states.max(0), [lows.min()]])
        scaled = states / np.append(width, np.abs(states[:, 1:]).max(0) + width)
        if self.reset:  # The maxima may all lie on the threshold, and then only their times show a forcing's phase.
            intervals = np.diff(times)
            scaled = np.column_stack([scaled[1:], intervals / intervals.max()])
        peaks = _least_period(scaled)
        if peaks:
            late = slice(WINDOWS // 2, None)
            period = times[-1] - times[-1 - peaks]
            return Outcome("cycle" if peaks > 0 else "unclear", peaks, period, lows[late], highs[late], outline)
        early, late = np.diff(growth[[0, WINDOWS // 2, -1]])
        widths = [highs[half].max() - lows[half].min() for half in np.split(np.arange(WINDOWS), 2)]
        kind = "unclear"
        if min(early, late) > CHAOTIC_GROWTH:
            kind = "chaos"
        elif abs(late) < NEUTRAL_GROWTH and abs(widths[1] / widths[0] - 1) < 1e-3:
            kind = "torus"
        return Outcome(kind, lows=lows, highs=highs, outline=outline)


def _least_period(states: Any) -> int:
    """The least lag at which the later half of the states repeats. It is 0 if there is none, and -1 if in doubt."""
    states = states[len(states) // 2 :]
    nearest = np.abs(states[-2 : len(states) // 2 : -1] - states[-1]).max(-1)
    for lag in np.flatnonzero(nearest < DIFFERENT)[:50] + 1:
        miss = np.abs(states[lag:] - states[:-lag]).max()
        if miss < (SAME if lag <= 1000 else SAME / 1000):  # A torus too comes back so near after many turns.
            return int(lag)
        if miss < DIFFERENT and lag <= 16:
            return -1
    return 0


def load_systems() -> dict[str, System]:
    entries = yaml.safe_load((FOLDER / "systems.yaml").read_text())
    return {name: System(name, **keys) for name, keys in entries.items()}
