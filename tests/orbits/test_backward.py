"""Orbits in reversed time, against exact solutions and against equations that are reversed by hand."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.cli import main

LORENZ = kf.load_model("lorenz")
NEGATED = kf.Model(
    **LORENZ.to_dict() | {"equations": {name: f"-({text})" for name, text in LORENZ.to_dict()["equations"].items()}}
)
POINTS = {"r": np.linspace(10, 60, 9)}


def test_a_forced_orbit_runs_back_along_its_exact_solution():
    model = kf.Model(equations={"x": "x + sin(t)"}, start=[1], events=[{"rising": "t + 1", "symbol": 1}])
    path = kf.orbit(model, time=3, backward=True)
    t = -path.time.values
    np.testing.assert_allclose(path.state[:, 0], 1.5 * np.exp(t) - (np.sin(t) + np.cos(t)) / 2, atol=1e-12)
    assert path.sizes["symbol"] == 0  # Along this orbit, t + 1 falls.


@pytest.mark.parametrize("settings", [{}, {"verify": True, "separatrix": "both"}, {"rule": "winding"}])
def test_the_stable_separatrix_of_negated_equations_is_the_unstable_one(settings):
    backward = kf.kneadings(NEGATED, POINTS, 15, backward=True, **settings)
    np.testing.assert_array_equal(backward.symbols, kf.kneadings(LORENZ, POINTS, 15, **settings).symbols)
    assert (kf.kneadings(NEGATED, POINTS, **settings).status == kf.Status.NO_SADDLE).all()


def test_exponents_and_attractors_go_backward_too():
    point = {"r": 350}
    assert kf.attractors(NEGATED, point, backward=True).period == pytest.approx(kf.attractors(LORENZ, point).period)
    exponents = kf.lyapunov(NEGATED, point, count=3, time=100, backward=True).exponents
    assert exponents.sum() == pytest.approx(-41 / 3, rel=1e-3)


def test_a_scan_keeps_its_direction(tmp_path):
    keys = {"x": "r=10:60:9", "y": "sigma=10:11:2", "out": tmp_path / "scan.zarr"}
    scan = kf.run_scan(NEGATED, kneading={"backward": True, "length": 10}, **keys)
    np.testing.assert_array_equal(scan.symbols[0], kf.kneadings(LORENZ, POINTS, 10).symbols)
    loop = kf.find_loops(keys["out"], 1).curves[0]
    assert loop.columns["r"][loop.columns["sigma"].index(10)] == pytest.approx(13.926557)
    with pytest.raises(kf.KneadflowError, match="differs in kneading"):
        kf.run_scan(NEGATED, kneading={"length": 10}, **keys)


def test_the_command_line_takes_the_flag(capsys):
    assert main(["point", "rossler", "--backward"]) == 0
    assert "infinity" in capsys.readouterr().out


def test_a_map_cannot_be_reversed():
    with pytest.raises(kf.InputError, match="only a flow"):
        kf.kneadings("henon3d", backward=True)
