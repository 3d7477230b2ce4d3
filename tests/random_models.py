"""Random Lorenz-like models with steep and narrow features, and an integrator for them that shares nothing with ours.

It extrapolates the midpoint rule to order 8, and knows where each feature lies: no step covers more than a small share
of the distance to one.
"""

from dataclasses import dataclass

import numba
import numpy as np

import kneadflow as kf

# Both have their saddle at the origin. The second is the Lorenz system, scaled to the size and the pace of the first.
BASES = [
    ({"x": "y", "y": "x - b*y - x*z", "z": "-a*z + x^2"}, {"a": (0.3, 0.6), "b": (0.6, 0.95)}),
    ({"x": "b*(y - x)", "y": "a*x - y/10 - 2*x*z", "z": "x*y/2 - 4*z/15"}, {"a": (2.6, 4), "b": (0.8, 1.4)}),
]
# Of s = (v - c)/w. A bump is the taller the narrower, so that stepping over it always matters.
FEATURES = [
    "tanh(S)",
    "1/(1 + exp(-S))",
    "S/sqrt(1 + S^2)",
    "exp(-S^2)/(5*W)",
    "exp(-S^4)/(5*W)",
    "1/(1 + S^2)/(5*W)",
    "(1 - tanh(S)^2)/(5*W)",
    "(1 + S^2)^(-1.2)/(5*W)",
    "W*sqrt(1 + S^2)",
    "sqrt((V - C)^2)",
    "W*log(1 + exp(S))",
    "exp((V - C - 0.5)/(W + 0.005))",
    "V^40/(C^40 + V^40)",
]
WIDTHS = (1e-5, 1e-1)
AMPLITUDES = (0.01, 0.15)
CENTRES = (0.25, 1.2)
LENGTH = 50


@numba.njit(error_model="numpy")
def _feature(kind, v, c, w):
    s = (v - c) / w
    if kind == 0:
        return np.tanh(s)
    if kind == 1:
        return 1 / (1 + np.exp(-s))
    if kind == 2:
        return s / np.sqrt(1 + s * s)
    if kind <= 4:
        return np.exp(-s * s if kind == 3 else -(s**4)) / (5 * w)
    if kind == 5:
        return 1 / (1 + s * s) / (5 * w)
    if kind == 6:
        return 1 / np.cosh(s) ** 2 / (5 * w)
    if kind == 7:
        return (1 + s * s) ** -1.2 / (5 * w)
    if kind <= 9:
        return w * np.sqrt(1 + s * s) if kind == 8 else abs(v - c)
    if kind == 10:
        return w * (max(s, 0) + np.log1p(np.exp(-abs(s))))
    return np.exp((v - c - 0.5) / (w + 0.005)) if kind == 11 else v**40 / (c**40 + v**40)


@numba.njit(error_model="numpy")
def _field(u, base, shape, p, offsets):
    x, y, z = u
    if base == 0:
        fx = y
        fy = x - p[1] * y - x * z
        fz = -p[0] * z + x * x
    else:
        fx = p[1] * (y - x)
        fy = p[0] * x - y / 10 - 2 * x * z
        fz = x * y / 2 - 4 * z / 15
    for index in range(len(shape)):
        at = 2 + 3 * index
        term = p[at] * (_feature(shape[index, 0], u[shape[index, 1]], p[at + 1], p[at + 2]) - offsets[index])
        fy, fz = (fy + term, fz) if shape[index, 2] == 1 else (fy, fz + term)
    return fx, fy, fz


@numba.njit
def _plus(u, factor, v):
    return u[0] + factor * v[0], u[1] + factor * v[1], u[2] + factor * v[2]


@numba.njit(error_model="numpy")
def _step(u, rate, h, base, shape, p, offsets):
    zero = change = (0.0, 0.0, 0.0)
    for parts, weight in ((2, -1 / 360), (4, 16 / 45), (6, -729 / 280), (8, 1024 / 315)):
        before = zero
        now = _plus(zero, h / parts, rate)
        for _ in range(parts - 1):
            before, now = now, _plus(before, 2 * h / parts, _field(_plus(u, 1.0, now), base, shape, p, offsets))
        change = _plus(change, weight, now)
    return _plus(u, 1.0, change)


@numba.njit(error_model="numpy")
def _follow(u, end, fineness, base, shape, p, offsets):
    """The word up to the time `end`, and the state there or NaN."""
    word = np.zeros(LENGTH, np.int8)
    count = 0
    time = 0.0
    rate = _field(u, base, shape, p, offsets)
    for _ in range(int(7500 / fineness)):
        h = fineness * 0.3 / max(1, abs(u[0]), abs(u[2]) / 2)
        for index in range(len(shape)):
            kind = shape[index, 0]
            v = shape[index, 1]
            at = 2 + 3 * index
            gap = abs(u[v] - p[at + 1]) + (1e-8 if kind == 9 else p[at + 2])
            if kind >= 11:
                gap = max(p[at + 1] + 0.2 - u[v], 0) + p[at + 2] + 0.005 if kind == 11 else 0.03
            speed = abs(rate[v]) + np.sqrt(gap * (3 + abs(rate[1]))) + abs(rate[shape[index, 2]]) * (v > 0)
            h = min(h, fineness * gap / speed)
        h = min(h, end - time)
        new = _step(u, rate, h, base, shape, p, offsets)
        new_rate = _field(new, base, shape, p, offsets)
        if rate[0] * u[0] > 0 >= new_rate[0] * u[0]:
            word[count] = np.sign(u[0])
            count = count + 1
        u = new
        rate = new_rate
        time = time + h
        if time >= end:
            return word, np.array(u)
        if count == LENGTH or not abs(u[0]) + abs(u[1]) + abs(u[2]) < 1e3:
            break
    return word, np.full(3, np.nan)


@dataclass
class Family:
    """Equations with one or two features. Each row of `points` gives those a place, a width and a height."""

    base: int
    shape: np.ndarray  # of each feature: its kind, the variable that it reads, and the equation that it enters
    model: kf.Model
    points: np.ndarray

    @classmethod
    def drawn(cls, seed, count):
        random = np.random.default_rng(seed)
        base = seed % 2
        kinds = [seed % len(FEATURES), *random.integers(len(FEATURES), size=random.integers(2))]
        shape = np.array([(kind, random.integers(3), random.integers(1, 3)) for kind in kinds])
        equations = dict(BASES[base][0])
        ranges = BASES[base][1]
        columns = {name: random.uniform(*ends, count) for name, ends in ranges.items()}
        for n, (kind, variable, target) in enumerate(shape):
            columns[f"A{n}"] = random.uniform(*AMPLITUDES, count) * (
                -1 if kind == 11 else random.choice([-1, 1], count)
            )
            columns[f"c{n}"] = random.uniform(*CENTRES, count)
            columns[f"w{n}"] = np.exp(random.uniform(*np.log(WIDTHS), count))
            text = FEATURES[kind].replace("S", "((V - C)/W)").replace("C", f"c{n}").replace("W", f"w{n}")
            equations["xyz"[target]] += f" + A{n}*({text.replace('V', 'xyz'[variable])} - {text.replace('V', '0')})"
        defaults = {name: values[0] for name, values in columns.items()}
        model = kf.Model(equations=equations, parameters=defaults, saddle=dict.fromkeys("xyz", 0), observable="x")
        return cls(base, shape, model, np.column_stack(list(columns.values())))

    def follow(self, p, start, end, fineness):
        offsets = np.array([_feature(kind, 0.0, *p[3 + 3 * n : 5 + 3 * n]) for n, kind in enumerate(self.shape[:, 0])])
        if start is None:
            columns = [_field(tuple(move), self.base, self.shape, p, offsets) for move in 1e-7 * np.eye(3)]
            values, vectors = np.linalg.eig(np.transpose(columns))
            vector = vectors[:, values.real.argmax()].real
            start = 1e-7 * vector * np.sign(vector[0])
        return _follow(tuple(start), end, fineness, self.base, self.shape, p, offsets)

    def reference(self, p, fineness=0.05, nudges=(1e-10,)):
        """The word, how much of it survives a coarser step, and how much each change in a parameter too."""
        runs = [(p, fineness), (p, 2 * fineness)]
        runs += [(p * np.append(1 + nudge, np.ones(len(p) - 1)), 1.6 * fineness) for nudge in nudges]
        word, *others = (self.follow(q, None, 1500.0, h)[0] for q, h in runs)
        lengths = np.cumprod((word != 0) & (word == others), axis=1).sum(1)
        lengths = np.where(lengths < LENGTH, np.maximum(lengths - 1, 0), LENGTH)
        return word, lengths[0], lengths.min()

    def named(self):
        return dict(zip(self.model.parameters, self.points.T, strict=True))


def judge_words(family):
    """At each point: the status, and the symbols that are converged, robust, trusted, and right or missing in ours."""
    result = kf.kneadings(family.model, family.named(), LENGTH, verify=True, max_steps=20_000)
    rows = []
    for p, ours, trusted, status in zip(
        family.points, *(result[name].values for name in ("symbols", "trusted", "status")), strict=True
    ):
        # Two rough runs can agree by chance, so a disagreement is judged again by finer ones, nudged both ways.
        for care in ((), (0.02, (1e-10, -1e-10))):
            word, converged, robust = family.reference(p, *care)
            wrong = (ours != word) & (ours != 0) & (word != 0)
            right = int(wrong.argmax()) if wrong.any() else LENGTH
            if right >= max(robust, trusted):
                break
        rows.append((status, converged, robust, trusted, right))
    return np.array(rows).T


def judge_states(family, time=8.0):
    """The errors of the states that exponents and shooting reach from a given one: NaN where either side gave up."""
    from kneadflow.exponents.integrator import integrator_for
    from kneadflow.exponents.settings import LyapunovSettings
    from kneadflow.orbits.flow import Flow

    start = {"x": 0.1, "y": 0.1, "z": 0.1}
    fine, coarse = (
        np.array([family.follow(p, start.values(), time, h)[1] for p in family.points]) for h in (0.05, 0.09)
    )
    fine[~(np.abs(fine - coarse).max(-1) < 1e-10)] = np.nan
    settings = LyapunovSettings.checked({"start": start, "time": time, "max_steps": 20_000})
    integrator = integrator_for(family.model, settings)
    records, averages = integrator.start(family.points, settings)
    records.tangents[:] = 0
    integrator.measure(records, averages, None, 0, settings)
    ends = records.state.copy()
    ends[records.signal != kf.Status.COMPLETE] = np.nan
    shot = Flow(family.model)(list(start.values()), family.points, time)
    return np.abs(ends - fine).max(-1), np.abs(shot - fine).max(-1)
