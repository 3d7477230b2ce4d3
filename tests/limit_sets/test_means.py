"""Means along the orbit, against exact values."""

import math

import numpy as np
import pandas as pd
import pytest

import kneadflow as kf
from kneadflow.cli import main

ROTATION = {"rotation": "Omega - K/(2*pi)*sin(2*pi*x)"}
HOPF = kf.Model(complex=["E"], equations={"E": "(mu + i - abs(E)^2)*E"}, parameters={"mu": 2, "level": 1}, start=[1])


def test_the_means_of_a_cycle_and_of_an_equilibrium_are_exact():
    result = kf.attractors(HOPF, {"mu": [4, -1]}, means={"power": "abs(E)^2", "duty": "re(E) > level", "one": 1})
    assert result.power.values == pytest.approx([4, 0], abs=1e-6)
    assert result.duty.values == pytest.approx([1 / 3, 0], abs=1e-6)
    assert result.one.values.tolist() == [1, 1]


def test_the_critical_circle_map_has_the_golden_rotation_number():
    result = kf.attractors("circle_map", {"Omega": [0.6066610634701, 0.5, 0.05], "K": 1}, means=ROTATION)
    assert result.rotation.values == pytest.approx([(math.sqrt(5) - 1) / 2, 0.5, 0], abs=1e-8)


def test_the_mean_rate_of_an_angle_is_its_frequency():
    adler = kf.Model(equations={"phi": "w - sin(phi)"}, parameters={"w": 2}, start=[0])
    assert kf.attractors(adler, means={"beat": "w - sin(phi)"}).beat == pytest.approx(math.sqrt(3), rel=1e-7)


def test_the_mean_on_a_torus_is_far_better_than_one_turn_in_the_sample():
    equations = {"E": "(1 + i*sqrt(2) - abs(E)^2)*E", "x": "sin(t) + re(E) - x"}
    model = kf.Model(complex=["E"], equations=equations, start=[1, 0])
    result = kf.attractors(model, means={"square": "x^2", "work": "x*sin(t)"})
    assert result.attractor == kf.Attractor.TORUS
    assert (result.square, result.work) == (pytest.approx(1 / 4 + 1 / 6, abs=1e-5), pytest.approx(1 / 4, abs=1e-5))


def test_the_means_in_chaos_obey_the_equations():
    result = kf.attractors("lorenz", means={"xx": "x^2", "bz": "b*z", "right": "x > 0"})
    assert result.xx == pytest.approx(result.bz.item(), rel=1e-4)
    assert result.right == pytest.approx(0.5, abs=0.2)


def test_means_go_with_resets_starts_and_sweeps():
    events = [{"rising": "v - 1", "reset": {"v": 0}}]
    model = kf.Model(equations={"v": "I - v"}, parameters={"I": 1.5}, start=[0], events=events)
    means = {"firing": "I - v", "high": "v > 0.5 and v < 0.75"}
    for keys in ({}, {"starts": 4, "box": {"v": (0, 0.9)}}, {"follow": True}):
        result = kf.attractors(model, {"I": [1.5]}, means=means, **keys)
        assert result.firing.values.flat[0] == pytest.approx(1 / math.log(3))
        assert result.high.values.flat[0] == pytest.approx(math.log(4 / 3) / math.log(3))


def test_a_mean_is_nan_with_no_attractor_and_changes_no_other_result():
    points = {"a": [1.4, 1, 3]}
    result = kf.attractors("henon", points, means={"middle": "x", "undefined": "sqrt(x)"})
    assert np.isnan(result.middle).values.tolist() == [False, False, True]
    assert np.isnan(result.undefined).all()
    assert result.drop_vars(["middle", "undefined"]).equals(kf.attractors("henon", points))


def test_a_mean_is_stored_shown_and_tabulated(tmp_path, capsys):
    store = str(tmp_path / "scan.zarr")
    mean = f"rotation={ROTATION['rotation']}"
    axes = ["--x", "Omega=0:1:9", "--y", "K=0:0.9:4"]
    assert main(["scan", "circle_map", *axes, "--attractors", "--means", mean, "--out", store]) == 0
    assert kf.plot_scan(store, show="rotation").figure.axes[-1].get_ylabel() == "rotation"
    assert main(["reduce", store, "rotation", "--out", str(tmp_path / "table.csv")]) == 0
    table = pd.read_csv(tmp_path / "table.csv").query("K == 0")
    assert table.rotation.values == pytest.approx(table.Omega.values)
    assert main(["point", "circle_map", "--attractors", "--means", mean]) == 0
    assert "mean rotation" in capsys.readouterr().out
    with pytest.raises(kf.InputError, match=r"show: there is no 'rotaton'; .*rotation"):
        kf.plot_scan(store, show="rotaton")


@pytest.mark.parametrize(
    ("means", "message"),
    [
        ({"period": "x"}, "period names a parameter or a result already"),
        ({"r": "x"}, "call it mean_r"),
        ({"../x": "x"}, "cannot name a result"),
        ({"m": "x + w"}, "means.m: .*'w'"),
        ({"m": "x*sin(t)"}, "uses t"),
    ],
)
def test_a_bad_mean_is_refused(means, message):
    with pytest.raises(kf.InputError, match=message):
        kf.attractors("lorenz", means=means)
