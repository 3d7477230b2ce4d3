"""A user's program, written against the first release. Add to it, and never change what it has."""

import hashlib
import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import kneadflow as kf
from tests.support import DATA, MODELS, reference

NAMES = """
Attractor Diagram InputError KneadflowError Model SolveError Status bifurcation_curve complexity cusp_map entropy
find_centres kneading_invariant kneadings load_model lorenz_map lyapunov open_diagram open_scan orbit periodic_tail
plot_curves plot_orbit plot_scan plot_time_series run_scan short_word snakefile t_point
"""
FIELDS = {
    "name": "mine",
    "equations": {"x": "sigma*(y - x)", "y": "r*x - y - x*z", "z": "x*y - b*z"},
    "parameters": {"r": 28, "sigma": 10, "b": "8/3"},
    "definitions": {"c": "sqrt(b*(r - 1))"},
    "saddle": {"x": 0, "y": 0, "z": 0},
    "observable": "x",
    "foci": [{"x": "c", "y": "c", "z": "r - 1"}, {"x": "-c", "y": "-c", "z": "r - 1"}],
    "launch": "single",
}
WORD_SETTINGS = {
    "separatrix": "left",
    "escape_radius": 1e5,
    "rule": "turning_point",
    "section": None,
    "direction": "rising",
    "projection": None,
    "precision": "double",
    "verify": True,
    "refine": False,
    "max_time": 500,
    "max_steps": 5000,
}
PLANE = {"x": "r=10:30", "y": "sigma=8:12"}


def test_names_and_codes():
    assert set(NAMES.split()) <= set(kf.__all__)
    assert isinstance(kf.__version__, str)
    statuses = "PENDING COMPLETE CAPTURED NO_SADDLE NO_SIDE ESCAPED TIME_LIMIT RETURNED SINGULAR"
    assert [kf.Status[name] for name in statuses.split()] == list(range(9))
    attractors = "NONE EQUILIBRIUM NODAL_CYCLE FOCAL_CYCLE CHAOS CYCLE"
    assert [kf.Attractor[name] for name in attractors.split()] == list(range(6))
    assert "infinity" in kf.Status.ESCAPED.explanation
    assert issubclass(kf.InputError, ValueError)
    assert all(issubclass(error, kf.KneadflowError) for error in (kf.InputError, kf.SolveError))
    assert kf.snakefile().endswith("Snakefile")


@pytest.mark.parametrize("precision", ["draft", "double"])
@pytest.mark.parametrize("name", MODELS)
def test_the_reference_words_are_the_released_ones_to_the_last_bit(name, precision):
    """At this length most words end in rounding noise, so any change in the arithmetic shows.

    Released stores are finished with this arithmetic. The default differs from it in that noise alone.
    """
    result = kf.kneadings(name, reference(name)[0], 200, precision=precision, uniform=True)
    digest = hashlib.sha256(result.symbols.values.tobytes() + result.status.values.tobytes()).hexdigest()
    assert digest == json.loads((DATA / "released/words.json").read_text())[name][precision]


def test_models(tmp_path):
    model = kf.Model(**FIELDS)
    assert (model.name, model.variables, model.parameters["b"]) == ("mine", ("x", "y", "z"), 8 / 3)
    assert kf.Model(**model.to_dict()) == model
    (tmp_path / "mine.yaml").write_text(json.dumps(FIELDS))
    assert kf.load_model(source=tmp_path / "mine.yaml") == kf.load_model("mine.yaml", folder=tmp_path) == model


def test_words():
    by_name = kf.kneadings(model="lorenz", points={"r": [20, 28]}, length=4, **WORD_SETTINGS)
    assert by_name.symbols.values.tolist() == [[-1, 1, 1, 1]] * 2
    assert (by_name.trusted.values.tolist(), by_name.status.dims, by_name.model) == ([4, 4], ("point",), "lorenz")
    for settings in (
        {"rule": "winding", "projection": "z"},
        {"rule": "section", "section": "r - 1 - z", "direction": "falling"},
        {"precision": "extended"},
        {"refine": True},
        dict.fromkeys(WORD_SETTINGS),
    ):
        assert kf.kneadings("lorenz", None, "3", **settings).symbols.values.tolist() == [1, -1, -1]


def test_exponents():
    settings = {"transient": 20, "separatrix": "left", "escape_radius": 1e5}
    result = kf.lyapunov(model="lorenz", points={"r": 28}, count=3, time=300, **settings)
    assert result.exponents.values == pytest.approx([0.9, 0, -14.57], abs=0.1)
    assert (result.uncertainty.dims, result.attractor, result.status) == (("exponent",), 4, 1)
    assert kf.lyapunov("lorenz", {"r": 10}, 3, 300).attractor == kf.Attractor.EQUILIBRIUM


def test_orbits_and_maps():
    orbit = kf.orbit(model="lorenz", point={"r": 28}, length=6, time=None, **WORD_SETTINGS)
    assert set(orbit) >= {"state", "observable", "symbols", "event_time", "event_state", "saddle", "status"}
    assert (orbit.state.dims, orbit.symbols.size) == (("time", "variable"), 6)
    assert (orbit.attrs["model"], orbit.attrs["observable"], orbit.attrs["parameters"]["r"]) == ("lorenz", "x", 28)
    assert kf.orbit("lorenz", None, 6, time=20).time[-1] == pytest.approx(20)
    assert kf.orbit("lorenz", time=20, max_time=5).time[-1] == pytest.approx(5)
    cusp = kf.cusp_map(orbit=orbit, variable="z")
    np.testing.assert_array_equal(cusp.maximum[1:], cusp.next_maximum[:-1])
    iterated = kf.lorenz_map(mu=-1, A=2, nu=1, length=3)
    assert (iterated.iterates.values.tolist(), iterated.symbols.values.tolist()) == ([0, -1, -1], [1, -1, -1])


def test_reductions():
    words, part = kf.kneadings("lorenz", {"r": 20}, 8, verify=True), {"window": (0, 8), "trusted": True}
    assert kf.kneading_invariant(words=words, q=0.5, unimodal=False, **part) == 2**-7
    assert kf.kneading_invariant("+-", [0.5, 0.25], unimodal=True).sel(q=0.25) == 0.75
    assert kf.entropy(words=words, **part) == pytest.approx(np.log(2), abs=0.01)
    assert kf.short_word(words=words, **part) == 0b10000000
    assert kf.complexity(words=words, **part) == 3
    tail = kf.periodic_tail(words=words, window=(2, 8), trusted=True)
    assert (tail.period, tail.block.dims, tail.block.values.tolist()) == (1, ("position",), [-1, 0, 0])
    names = [each(words).name for each in (kf.kneading_invariant, kf.entropy, kf.short_word, kf.complexity)]
    assert (names, set(tail)) == (["invariant", "entropy", "word", "complexity"], {"period", "block"})


def test_scans(tmp_path):
    x = {"parameter": "r", "start": 20, "stop": 40, "points": 6, "scale": "log"}
    keys = {"x": x, "y": "sigma=9:11:4", "fixed": {"b": 2.5}, "chunk": 3, "scheduler": None, "slurm": None}
    scan = kf.run_scan(model="lorenz", out=tmp_path / "s.zarr", workers=1, kneading={"length": 9}, **keys)
    assert (scan.symbols.sizes, scan.b) == ({"sigma": 4, "r": 6, "symbol": 9}, 2.5)
    assert kf.open_scan(path=tmp_path / "s.zarr", max_points=3).status.shape == (2, 3)
    for name, settings in (("timed", {"time": 20}), ("usual", {}), ("bare", None)):
        assert "exponents" in kf.run_scan("lorenz", out=tmp_path / name, lyapunov=settings, **keys)
    assert kf.find_centres(scan=tmp_path / "s.zarr").axes == ["r", "sigma"]
    loop = kf.bifurcation_curve(None, "homoclinic", scan=tmp_path / "s.zarr", word="+", x="r=10:20")
    assert loop.fixed == {"b": 2.5}


def test_bifurcations(tmp_path):
    point = kf.t_point(model="lorenz", near={"r": 31, "sigma": 10}, fixed={"b": 8 / 3}, word="+(-)", length=50)
    assert (point.kind, point.word, round(point.parameters["r"], 3)) == ("T-point", "+(-)", 30.868)
    assert (point.residual < 1e-9, set(point.details["focus"]), point.name) == (True, set("xyz"), None)
    assert kf.t_point("lorenz", {"r": 31, "sigma": 10}, None, **WORD_SETTINGS).word == "-(+)"

    keys = {"fixed": {"b": 8 / 3}, "marks": {"sigma": 10}, "turns": 2, "kneading": {"rule": "turning_point"}}
    hopf = kf.bifurcation_curve(
        model="lorenz", kind="hopf", scan=None, near={"r": 25, "sigma": 10}, equilibrium="side", **PLANE, **keys
    )
    (curve,) = hopf.curves
    assert (curve.kind, curve.word, len(curve.ends)) == ("hopf", None, 2)
    assert set(curve.columns) == {"r", "sigma", "frequency", "lyapunov_coefficient"}
    span = {"parameter": "r", "start": 23, "stop": 26}
    assert kf.bifurcation_curve("lorenz", "cycles", x=span, near={"r": 25}, start="hopf", along="r").curves

    named = hopf.named("mine")
    assert (named.only("mine"), named.only("other").curves) == (named, [])
    assert named.table()[0] == ["kind", "word", "r", "sigma", "residual"]
    named.save(path=tmp_path / "hopf.json")
    assert kf.open_diagram(path=tmp_path / "hopf.json") == named
    assert kf.Diagram(model="lorenz", axes=named.axes, fixed=named.fixed, curves=named.curves, points=[]).curves


def test_pictures(tmp_path):
    grid = {"sigma": xr.DataArray([9, 11], dims="sigma"), "r": xr.DataArray([10, 30], dims="r")}
    scan, orbit = kf.kneadings("lorenz", grid, verify=True), kf.orbit("lorenz", length=4)
    first, second, third = Figure().subplots(1, 3)
    picture = {"show": "invariant", "q": 0.6, "window": "2:9", "trusted": True, "colours": "magma"}
    assert kf.plot_scan(scan=scan, ax=first, out=None, **picture) is first
    assert kf.plot_scan(scan, window=(2, 9), show="word").images
    assert kf.plot_curves(kf.open_diagram(DATA / "diagrams/loop-1.json"), ax=first, out=None, labels=False) is first
    assert kf.plot_orbit(orbit=orbit, variables=["x", "y"], ax=second, out=None, events=False, color="k") is second
    assert kf.plot_time_series(orbit=orbit, ax=third, out=tmp_path / "all.svg", linewidth=2) is third
    assert (tmp_path / "all.svg").stat().st_size > 10_000


def test_attractors(tmp_path):
    points = {"a": 0.25, "c": [4, 5, 7]}
    limits = {"min_turns": 512, "max_turns": 8192, "max_steps": 10_000, "escape_radius": 1e5}
    found = kf.attractors("rossler", points, "x", uniform=True, backward=False, workers=1, **limits)
    assert found.peaks.values.tolist() == [1, 2, 0]
    assert found.attractor[-1] == kf.Attractor.CHAOS
    assert {"status", "period", "minimum", "maximum", "exponent"} <= set(found)
    swept = kf.attractors("rossler", {"a": 0.25, "c": [4, 4.1]}, "x", follow=True)
    assert swept.sizes["direction"] == 2
    several = kf.attractors("rossler", {"a": 0.25, "c": 4}, "x", starts=4, box={"x": (-3, 3)})
    assert (several.coexisting, several.undecided, several.share.max("rank")) == (1, 0, 1)
    kf.run_scan("rossler", x="c=4:5:2", fixed={"a": 0.25}, attractors={}, out=tmp_path / "chart.zarr")
    assert kf.open_scan(tmp_path / "chart.zarr").peaks.values.tolist() == [1, 2]
