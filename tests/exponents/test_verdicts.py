"""A type of attractor needs evidence."""

import json

import numpy as np
import pandas as pd
import pytest

import kneadflow as kf
from kneadflow import Attractor
from tests.support import DATA, ordinary_model

TABLES = ["rossler", "hindmarsh_rose", "brusselator", "langford", "henon"]


def verdict(model, point=None, **settings):
    return Attractor(kf.lyapunov(model, point, **settings).attractor.item())


def test_no_reference_point_gets_a_wrong_type_and_few_get_none():
    pairs = []
    for name in TABLES:
        table = pd.read_csv(DATA / f"attractors/{name}.csv")
        codes = kf.lyapunov(DATA / f"attractors/{name}.yaml", table.iloc[:, :2], count=2).attractor.values
        pairs += [(kind, Attractor(code).name.lower()) for kind, code in zip(table.kind, codes, strict=True)]
    assert len(pairs) == 169
    assert [pair for pair in pairs if pair[1] not in (pair[0], "undecided")] == []
    assert sum(found == "undecided" for _, found in pairs) < len(pairs) / 10


def test_a_cell_that_drifts_to_rest_is_no_cycle():
    model = ordinary_model("slow_burster")
    assert verdict(model, {"vs": -55}) == Attractor.UNDECIDED
    assert verdict(model, {"vs": -55}, time=1e6) == Attractor.EQUILIBRIUM


@pytest.mark.parametrize("transient", [0, 100])
def test_shear_is_no_chaos(transient):
    assert verdict(ordinary_model("predator_prey"), transient=transient) == Attractor.CYCLE


def test_a_slow_spiral_is_neither_cycle_nor_torus():
    spiral = kf.Model(equations={"x": "y", "y": "-x - d*y"}, parameters={"d": 1e-4}, start=[1, 0])
    codes = kf.lyapunov(spiral, {"d": [0, 1e-4, 1e-3]}).attractor.values
    assert codes.tolist() == [Attractor.CYCLE, Attractor.EQUILIBRIUM, Attractor.EQUILIBRIUM]


def test_an_angle_may_grow_without_bound_on_a_cycle():
    pendulum = kf.Model(equations={"x": "y", "y": "1.5 - sin(x) - y/2"}, start=[0, 0])
    assert verdict(pendulum) == Attractor.CYCLE


def test_a_rotation_is_a_cycle_where_it_locks_and_otherwise_a_torus():
    circle = kf.Model(map={"x": "x + w - sin(2*pi*x)/20"}, parameters={"w": 0.5}, start=[0.1])
    codes = kf.lyapunov(circle, {"w": [0.5, (5**0.5 - 1) / 2, 0.01]}).attractor.values
    assert codes.tolist() == [Attractor.CYCLE, Attractor.TORUS, Attractor.EQUILIBRIUM]


def test_two_forcings_make_a_cycle_only_if_they_are_commensurate():
    model = kf.Model(equations={"x": "-x + sin(t) + sin(w*t)"}, parameters={"w": 2}, start=[0])
    codes = kf.lyapunov(model, {"w": [2, 2**0.5]}).attractor.values
    assert codes.tolist() == [Attractor.CYCLE, Attractor.UNDECIDED]


def test_only_chaos_has_an_angle():
    r = np.linspace(140, 230, 60)
    result = kf.lyapunov("lorenz", {"r": r}, time=10, angle=True)
    in_windows = ((r > 149) & (r < 165)) | (r > 218)
    assert np.isnan(result.angle[in_windows]).all()
    assert np.isnan(result.angle[result.attractor != Attractor.CHAOS]).all()
    assert np.isfinite(result.angle).any()


def test_a_picture_marks_tori_and_the_undecided(tmp_path):
    table = pd.read_csv(DATA / "attractors/langford.csv")
    result = kf.lyapunov(DATA / "attractors/langford.yaml", table.iloc[:, :2], count=2)
    legend = kf.plot_scan(result, show="attractor", out=tmp_path / "types.png").get_legend()
    assert {"cycle", "torus", "undecided"} <= {text.get_text() for text in legend.get_texts()}


def test_an_older_store_is_finished_with_todays_verdicts_and_a_warning(tmp_path, caplog):
    scan = {"x": "a=0.98:1:2", "lyapunov": {}, "out": tmp_path / "old.zarr"}
    assert (kf.run_scan(ordinary_model("predator_prey"), **scan).attractor == Attractor.CYCLE).all()
    metadata = json.loads((scan["out"] / "zarr.json").read_text())
    metadata["attributes"]["engine"] = 3
    metadata["attributes"]["integrator"] = "the orbit by order 14 at 1e-08; 1 vectors by order 12 at 1e-06"
    (scan["out"] / "zarr.json").write_text(json.dumps(metadata))
    (scan["out"] / "receipts/0.json").unlink()
    assert kf.run_scan(ordinary_model("predator_prey"), **scan).attractor[0] == Attractor.CYCLE
    assert "from the sign of an exponent alone" in caplog.text


def test_the_end_of_a_cascade_of_doublings_is_no_torus():
    logistic = kf.Model(map={"x": "r*x*(1 - x)"}, parameters={"r": 3.57}, start=[0.3])
    codes = kf.lyapunov(logistic, {"r": np.linspace(3.5698, 3.5702, 400)}).attractor.values
    assert (codes == Attractor.TORUS).mean() < 0.01
    points = {"alpha": np.linspace(0.02, 0.3, 3000), "lambda": 0.71}
    assert Attractor.TORUS not in kf.lyapunov("shimizu_morioka", points, time=3000).attractor.values
