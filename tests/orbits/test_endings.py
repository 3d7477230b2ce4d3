"""An orbit that finds no attractor says so, and `check` names the cure."""

import re

import numpy as np
import pytest

import kneadflow as kf
from kneadflow import Attractor, Status
from kneadflow.cli import main
from tests.support import DATA, hard_model, toy, word

ROSSLER = toy({"x": "-y - z", "y": "x + a*y", "z": "a + z*(x - c)"}, parameters={"a": 0.2, "c": 2.5}, launch="leading")


@pytest.mark.long
def test_thomass_separatrix_ends_on_a_saddle_focus_and_a_start_finds_the_attractor():
    thomas = hard_model("thomas_saddle")
    result = kf.lyapunov(thomas, count=3)
    assert (result.status, result.attractor) == (Status.UNSTABLE, Attractor.NONE)
    assert np.isnan(result.exponents).all()
    assert word(thomas, length=200)[1] == Status.UNSTABLE
    cured = kf.lyapunov(thomas, start={"x": 0.3, "y": 0.1, "z": -0.2}, time=50_000)
    assert cured.exponents.item() == pytest.approx(0.035, abs=0.005)


def test_an_orbit_whose_steps_shrink_without_end_has_stalled():
    assert kf.lyapunov(hard_model("newton_leipnik")).status == Status.STALLED


@pytest.mark.parametrize(
    ("name", "subspace"), [("thomas_saddle", "x - z = 0, y - z = 0"), ("newton_leipnik", "x = 0, y = 0")]
)
@pytest.mark.sampled(1)
def test_check_names_the_subspace_and_a_start_that_cures_it(name, subspace, tmp_path, capsys):
    command = ["check", str(DATA / "models" / f"{name}.yaml"), "--out", str(tmp_path / "check.png")]
    assert main(command) == 0
    output = capsys.readouterr().out
    assert f"invariant subspace {subspace}\n" in output
    assert main([*command, *re.search("`(--start .*?)`", output)[1].split()]) == 0
    assert re.search(r"exponent +0\.\d+ ± .* complete", capsys.readouterr().out)


def test_two_synchronised_systems_are_confined_only_if_nearby_orbits_part():
    """The coupling damps their difference at the rate 2k, against the exponent 0.9."""
    one = {"x": "10*(y - x) + k*(X - x)", "y": "28*x - y - x*z + k*(Y - y)", "z": "x*y - 8/3*z + k*(Z - z)"}
    other = {name.upper(): rate.swapcase().replace("K", "k") for name, rate in one.items()}
    result = kf.lyapunov(toy(one | other, parameters={"k": 1}), {"k": [0.2, 2]}, start=dict.fromkeys("xyzXYZ", 1))
    assert result.status.values.tolist() == [Status.CONFINED, Status.COMPLETE]
    assert result.exponents[1].item() == pytest.approx(0.9, abs=0.03)


def test_a_slow_way_out_of_the_saddle_does_not_count_as_chaos():
    result = kf.lyapunov(ROSSLER)
    assert (result.exponents.item(), result.attractor) == (pytest.approx(0, abs=0.002), Attractor.CYCLE)
    assert kf.lyapunov(ROSSLER, time=1, transient=1).status == Status.UNSETTLED


def test_rest_on_a_line_of_equilibria_is_no_cycle():
    result = kf.lyapunov(toy({"x": "y", "y": "-y"}), start={"x": 0, "y": 1})
    assert result.attractor == Attractor.EQUILIBRIUM


def test_a_cycle_that_is_always_sampled_at_one_phase_is_not_at_rest():
    ring = toy({"x": "x*(1 - x^2 - y^2) - 2*pi*y", "y": "y*(1 - x^2 - y^2) + 2*pi*x"})
    assert kf.lyapunov(ring, start={"x": 0.1, "y": 0}, time=20).attractor == Attractor.CYCLE


def test_a_start_on_an_equilibrium():
    result = kf.lyapunov("lorenz", {"r": [0.5, 28]}, start=dict.fromkeys("xyz", 0))
    assert result.status.values.tolist() == [Status.CAPTURED, Status.UNSTABLE]


def test_a_start_may_depend_on_the_parameters_and_writes_nothing_at_time_0():
    ring = toy({"x": "y", "y": "-x"}, parameters={"a": 1})
    result = kf.kneadings(ring, {"a": [1, -1]}, 3, start={"x": "a", "y": 0})
    assert result.symbols.values.tolist() == [[-1, 1, -1], [1, -1, 1]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": {"x": 1, "y": 1}}, "start: z is missing"),
        ({"start": {"x": 1, "y": 1, "z": "x"}}, "depends on a variable"),
        ({"start": dict.fromkeys("xyz", 1), "separatrix": "left"}, "give only one"),
    ],
)
def test_a_bad_start_is_named(keys, message):
    with pytest.raises(kf.InputError, match=message):
        kf.kneadings("lorenz", **keys)
