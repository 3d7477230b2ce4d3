"""A saddle that moves with the parameters."""

import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow import Status
from tests.support import hard_model, words

KOPER = kf.Model(**hard_model("koper").to_dict() | {"observable": "x - saddle(x)"})
SETTINGS = {"length": 3, "max_steps": 300}


def kopers_saddle(k, rate):
    """The middle root of the cubic, if there is one and it has one unstable direction."""
    roots = np.roots([1, 0, -(k + 3), rate])
    if np.iscomplex(roots).any():
        return np.nan
    x = np.sort(roots.real)[1]
    unstable = np.linalg.eigvals([[(3 - 3 * x * x) * 10, 10 * k, 0], [1, -2, 1], [0, 1, -1]]).real > 0
    return x if unstable.sum() == 1 else np.nan


def test_it_is_found_wherever_it_exists_whatever_the_chunks(tmp_path):
    scan = kf.run_scan(
        KOPER, x="k=-0.6:-0.1:40", y="lambda=-1.9:-1.4:40", out=tmp_path / "s.zarr", chunk=13, kneading=SETTINGS
    ).load()
    exists = np.isfinite([[kopers_saddle(k, rate) for k in scan.k.values] for rate in scan["lambda"].values])
    assert exists.sum() == 842
    np.testing.assert_array_equal(scan.status != Status.NO_SADDLE, exists)
    xr.testing.assert_equal(
        scan.symbols.variable, kf.kneadings(KOPER, {"lambda": scan["lambda"], "k": scan.k}, **SETTINGS).symbols.variable
    )


def test_the_observable_counts_from_it():
    orbit = kf.orbit(KOPER, {"k": -0.5, "lambda": -1.45}, **SETTINGS)
    assert orbit.saddle[0].item() == pytest.approx(kopers_saddle(-0.5, -1.45), abs=1e-13)
    np.testing.assert_allclose(orbit.observable, orbit.state[:, 0] - orbit.saddle[0], atol=1e-13)


def test_a_lorenz_system_that_drifts_far_from_the_guess_keeps_its_words_and_its_loop():
    fields = kf.load_model("lorenz").to_dict()
    model = kf.Model(
        equations=dict(zip("Xyz", fields["equations"].values(), strict=True)),
        definitions={"x": "X - 3*(r - 28)"},
        parameters=fields["parameters"],
        saddle={"X": 0.1, "y": 0, "z": 0},
        observable="X - saddle(X)",
    )
    points = {"r": np.linspace(15, 60, 10)}
    assert words(kf.kneadings(model, points, 12)) == words(kf.kneadings("lorenz", points, 12))
    keys = {"x": "r=13:15", "y": "sigma=9.9:10.1", "near": {"r": 13.9, "sigma": 10}, "marks": {"sigma": 10}}
    (point,) = kf.bifurcation_curve(model, "homoclinic", word="+", **keys).points
    assert point.parameters["r"] == pytest.approx(13.926557408, abs=1e-7)


def test_equations_cannot_refer_to_it():
    with pytest.raises(kf.InputError, match=r"equations.x: cannot use saddle"):
        kf.Model(equations={"x": "x - saddle(x)"}, saddle={"x": 0}, observable="x")
