"""Computes the reference sequences again with heyoka, at the points in the CSV files. It uses nothing of kneadflow.

By default it compares with the files, and exits with status 1 if a symbol differs.
"""

import argparse
import csv
import os
import sys
from pathlib import Path

import heyoka as hy
import numpy as np

FOLDER = Path(__file__).parent
LENGTH, ROBUST_LENGTH = 64, 50
LAUNCH, SECOND_LAUNCH = 1e-14, 3e-15
NUDGE = 1e-10
MAX_TIME = 1e5


# Each model gives its vector field and its saddle. The observable comes first, and so do the two scanned parameters.
def lorenz(r, sigma, b):
    x, y, z = hy.make_vars("x", "y", "z")
    return [(x, sigma * (y - x)), (y, r * x - y - x * z), (z, x * y - b * z)], [0.0] * 3


def shimizu_morioka(alpha, lambda_):
    x, y, z = hy.make_vars("x", "y", "z")
    return [(x, y), (y, x - lambda_ * y - x * z), (z, x * x - alpha * z)], [0.0] * 3


def laser(a, b, sigma, g):
    beta, p21, p23, p31, d21, d23 = hy.make_vars("beta", "p21", "p23", "p31", "d21", "d23")
    system = [
        (beta, g * p23 - sigma * beta),
        (p21, a * d21 - p21 - beta * p31),
        (p23, beta * d23 - p23 - a * p31),
        (p31, beta * p21 + a * p23 - p31),
        (d21, -b * (d21 + 1.0) - 4.0 * a * p21 - 2.0 * beta * p23),
        (d23, -b * d23 - 2.0 * a * p21 - 4.0 * beta * p23),
    ]
    off = -b / (b + 4.0 * a * a)
    return system, [0.0, a * off, 0.0, 0.0, off, -2.0 * a * a * off / b]


MODELS = {"lorenz": (lorenz, 3), "shimizu_morioka": (shimizu_morioka, 2), "laser": (laser, 4)}


class Separatrix:
    """The right separatrix of one model, in one floating-point type."""

    def __init__(self, name, real):
        model, count = MODELS[name]
        self.real, self.symbols = real, []
        symbols, options = self.symbols, {"fp_type": real, "compact_mode": True}
        parameters = hy.make_vars(*(f"p{index}" for index in range(count)))
        system, saddle = model(*parameters)
        variables, self.size = [variable for variable, _ in system], len(system)
        jacobian = [hy.diff(rate, variable) for _, rate in system for variable in variables]
        self.saddle = hy.cfunc([hy.expression(each) for each in saddle], parameters, **options)
        self.jacobian = hy.cfunc(jacobian, [*variables, *parameters], **options)

        def turn(orbit, time, curvature):
            value = orbit.update_d_output(time)[0]
            if value * curvature < 0:  # a maximum of the absolute value
                symbols.append("+" if value > 0 else "-")

        system, _ = model(*(hy.par[index] for index in range(count)))
        event = hy.nt_event(system[0][1], turn, fp_type=real)  # a terminal event can fire twice at one root
        self.orbit = hy.taylor_adaptive(system, np.zeros(self.size, real), nt_events=[event], **options)

    def word(self, point, launch, length):
        orbit, parameters = self.orbit, np.array(point, float).astype(self.real)
        saddle = self.saddle(parameters)
        jacobian = self.jacobian(np.concatenate([saddle, parameters])).reshape(self.size, self.size)
        orbit.time, orbit.pars[:] = self.real(0), parameters
        orbit.state[:] = saddle + self.real(launch) * fastest_direction(jacobian).astype(self.real)
        self.symbols.clear()
        orbit.propagate_until(self.real(MAX_TIME), callback=lambda _: len(self.symbols) < length)
        return "".join(self.symbols[:length])


def fastest_direction(jacobian):
    """The unit eigenvector of the largest eigenvalue along which the observable grows, in the matrix's precision.

    Where there are two unstable directions, the slower does not die away, so float64's eigenvector is refined.
    """
    values, vectors = np.linalg.eig(jacobian.astype(float))
    index, real = values.real.argmax(), jacobian.dtype.type
    if values[index].imag or values[index].real <= 0:
        raise ValueError(f"the leading eigenvalue, {values[index]}, is not real and positive")
    value, vector = real(values[index].real), (vectors[:, index] / vectors[0, index]).real.astype(real)
    # Newton's method, in which the eigenvalue takes the place of the first component.
    matrix = jacobian.astype(float) - values[index].real * np.eye(len(vector))
    matrix[:, 0] = -vector.astype(float)
    for _ in range(3):
        step = np.linalg.solve(matrix, (value * vector - (jacobian * vector).sum(1)).astype(float)).astype(real)
        value += step[0]
        vector[1:] += step[1:]
    return vector / real(np.linalg.norm(vector.astype(float)))


def shared(*words):
    return os.path.commonprefix(words)  # noqa: RUF071


def regenerate(name, rows):
    quadruple, double = Separatrix(name, hy.real128), Separatrix(name, np.float64)
    for row in rows:
        point = np.array([float(value) for key, value in row.items() if key not in ("robust", "symbols")])
        symbols = shared(*(quadruple.word(point, launch, LENGTH) for launch in (LAUNCH, SECOND_LAUNCH)))
        nudges = [sign * NUDGE * axis for axis in np.eye(len(point))[:2] for sign in (1, -1)]
        nearby = [double.word(point * (1 + nudge), LAUNCH, ROBUST_LENGTH) for nudge in [0, *nudges]]
        yield row | {"robust": str(len(shared(symbols, *nearby))), "symbols": symbols}


def compare(name, numbers, old_rows, new_rows):
    """Print each difference and a summary, and tell whether every `symbols` is the same."""
    same = dict.fromkeys(("symbols", "robust"), 0)
    for number, old, new in zip(numbers, old_rows, new_rows, strict=True):
        for key in same:
            same[key] += old[key] == new[key]
            if old[key] != new[key]:
                print(f"{name} row {number}: {key} is {new[key]}, and {old[key]} in the file", flush=True)
    print(f"{name}: of {len(numbers)} rows, {same['symbols']} have the same symbols, {same['robust']} the same robust")
    return same["symbols"] == len(numbers)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--rows", nargs="+", type=int, metavar="N", help="only these rows; the first is 0")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="write new CSV files there, and do not compare")
    arguments, agree = parser.parse_args(), True
    for name in arguments.models:
        with (FOLDER / f"{name}.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        numbers = arguments.rows or range(len(rows))
        if not all(0 <= number < len(rows) for number in numbers):
            parser.error(f"--rows: {name} has the rows 0 to {len(rows) - 1}")
        rows = [rows[number] for number in numbers]
        if arguments.out:
            rows = list(regenerate(name, rows))
            arguments.out.mkdir(parents=True, exist_ok=True)
            with (arguments.out / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows)
        else:
            agree &= compare(name, numbers, rows, regenerate(name, rows))
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
