"""Each tolerance that a user can change reaches the solver through the Plane."""

from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.base.errors import InputError, SolveError
from kneadflow.bifurcations.connections.loops import loop_at, loop_sides
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import newton
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.bifurcations.continuation.tracing import trace_curve
from kneadflow.bifurcations.equilibria.hopf import Hopf
from kneadflow.bifurcations.equilibria.search import side_equilibria
from kneadflow.bifurcations.surveys.seeds import boundary_points, surveys, words_at
from kneadflow.cli import main
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import load_model
from kneadflow.words.packing import from_text

LORENZ = load_model("lorenz")
EDGES = ["edge of the window"] * 2


def plane(**tolerances):
    return Plane(LORENZ, {"r": (10, 60), "sigma": (8, 13)}, {}, KneadingSettings(), Tolerances(**tolerances))


def rough_hopf(**tolerances):
    near = np.array([27.0, 10.0])
    where = plane(**tolerances)
    focus = side_equilibria(LORENZ, where.parameters(near))[0]
    return Hopf(where, np.append(focus.state, near), focus.eigenvalues[:2])


def hopf_curve(**tolerances):
    return trace_curve(solve_from_guess(rough_hopf(**tolerances)))


def chords(path):
    points = np.array([each.point for each in path.solutions])
    return plane().distance(points[:-1], points[1:])


@pytest.fixture(scope="module")
def usual():
    return hopf_curve()


@pytest.fixture(scope="module")
def on_butterfly():
    near = np.array([13.93, 10.0])
    read = partial(words_at, plane())
    survey = next(surveys(plane(), read, 2, near, None))
    return boundary_points(plane(), read, survey, loop_sides(from_text("+")), near)[0]


def test_a_looser_newton_tolerance_takes_fewer_rounds():
    def rounds(**tolerances):
        guess = rough_hopf(**tolerances)
        return newton(guess, guess.z, np.eye(len(guess.z))[-1], patient=True)[2]

    assert rounds(newton_tolerance=1e-4) < rounds()


def test_a_guess_gets_only_so_many_rounds():
    with pytest.raises(SolveError, match="did not converge"):
        solve_from_guess(rough_hopf(guess_rounds=2))


def test_a_step_gets_only_so_many_rounds():
    def rounds(**tolerances):
        guess = rough_hopf(**tolerances)
        return newton(guess, guess.z, np.eye(len(guess.z))[-1])[2]

    needed = rounds()
    assert rounds(newton_rounds=needed) == needed
    with pytest.raises(SolveError, match="did not converge"):
        rounds(newton_rounds=needed - 1)


def test_a_curve_stalls_where_it_needs_less_than_the_shortest_step():
    def ends(**tolerances):
        wide = Plane(LORENZ, {"r": (0, 5000), "sigma": (0, 500)}, {}, KneadingSettings(), Tolerances(**tolerances))
        return trace_curve(Hopf(wide, start.z, start.equilibrium.eigenvalues[:2])).ends

    start = solve_from_guess(rough_hopf())  # in so wide a window, the curve's bend is very sharp
    assert ends() == EDGES
    assert any(end.startswith("stalled") for end in ends(shortest_step=1e-2))


@pytest.mark.parametrize("name", ["longest_step", "longest_chord"])
def test_points_are_no_farther_apart_than_asked(usual, name):
    path = hopf_curve(**{name: 0.006})
    assert path.ends == usual.ends == EDGES
    assert chords(path).max() == pytest.approx(0.006, rel=0.05)
    assert chords(usual).max() == pytest.approx(0.012, rel=0.05)


def test_even_the_first_step_is_no_longer_than_the_longest():
    assert chords(hopf_curve(longest_step=1e-3, max_points=2)).max() < 1.01e-3


def test_a_curve_ends_at_the_most_points():
    path = hopf_curve(max_points=5)
    assert (len(path.solutions), path.ends) == (11, ["has 5 points"] * 2)


def test_an_orbit_with_too_many_segments_is_refused(on_butterfly):
    needed = loop_at(plane(), on_butterfly, 1).leg.segments
    with pytest.raises(SolveError, match="too long"):
        loop_at(plane(max_segments=needed - 1), on_butterfly, 1)


def test_a_larger_truncation_error_gives_a_shorter_orbit_of_the_same_loop(on_butterfly):
    fine, rough = (loop_at(each, on_butterfly, 1) for each in (plane(), plane(truncation_error=1e-8)))
    assert rough.leg.duration < 0.9 * fine.leg.duration
    assert rough.point == pytest.approx(fine.point, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"newton_tolerance": 0}, "newton_tolerance: must be greater"),
        ({"max_points": 2.5}, "max_points: must"),
        ({"shortest_step": 0.01, "longest_step": 0.005}, "shortest_step is longer than longest_step"),
    ],
)
def test_senseless_tolerances_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Tolerances.checked(given)


def test_a_call_and_the_command_line_take_them(tmp_path, capsys):
    keys = {"x": "r=20:30", "y": "sigma=8:12", "near": {"r": 25, "sigma": 10}}
    assert (
        kf.bifurcation_curve("lorenz", "hopf", tolerances={"max_points": 3}, **keys).curves[0].ends[0] == "has 3 points"
    )
    line = "curve lorenz hopf --x r=20:30 --y sigma=8:12 --near r=25 sigma=10 --max-points 4 --out"
    assert main([*line.split(), str(tmp_path / "hopf.json")]) == 0
    assert "has 4 points" in capsys.readouterr().out


@pytest.mark.parametrize(("root", "rounds"), [(3.45, 36), (100, 4)])
def test_a_rough_guess_is_given_up_early_only_if_its_root_is_out_of_reach(root, rounds):
    """Forty rounds of at most 0.1 reach as far as 4."""
    visited = []

    def linearise(z):
        visited.append(z[0])
        return z - root, np.eye(1)

    plane = SimpleNamespace(tolerances=Tolerances())
    line = SimpleNamespace(plane=plane, linearise=linearise, weights=np.ones(1), longest_correction=0.1)
    line.finest_tolerance = 0
    with nullcontext() if root < 4 else pytest.raises(kf.SolveError):
        assert newton(line, np.zeros(1), None, patient=True)[0] == pytest.approx([root])
    assert len(visited) == rounds
