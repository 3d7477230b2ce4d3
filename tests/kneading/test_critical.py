"""The critical orbit, against reference points from SciPy, exact entropies, and the attractor chart."""

import csv
import shutil

import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.kneading.critical.search import Manifolds
from kneadflow.kneading.integration.trust import compute_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.plotting.colours import NEUTRALS
from kneadflow.simd.processor import CPU
from kneadflow.words.packing import to_text
from tests.support import DATA, OfWidth

ROSSLER = kf.load_model(DATA / "critical/rossler.yaml")
MINIMA = {"minimum": "y"}
TOP = {"maximum": "x"}
LOGISTIC = kf.Model(map={"x": "r*x*(1 - x)"}, parameters={"r": 4}, start=[0.1])
with (DATA / "critical/rossler.csv").open() as file:
    ROWS = list(csv.DictReader(file))
POINTS = {name: [float(row[name]) for row in ROWS] for name in "ac"}
STATES = [[float(row[name]) for name in "xyz"] for row in ROWS]


def assert_reference_words(result):
    words = [to_text(word)[: len(row["symbols"])] for word, row in zip(result.symbols.values, ROWS, strict=True)]
    assert words == [row["symbols"] for row in ROWS]


@pytest.mark.parametrize(
    ("model", "settings"),
    [(ROSSLER, {}), ("rossler", {"verify": True}), (ROSSLER, {"precision": "extended"}), (ROSSLER, {"length": 400})],
)
def test_the_reference_points_and_words(model, settings):
    result = kf.kneadings(model, POINTS, critical=MINIMA, **settings)
    np.testing.assert_allclose(result.critical_state.sel(variable=["x", "y", "z"]), STATES, atol=1e-7)
    assert_reference_words(result)


def test_the_point_of_kneading_jl():
    result = kf.kneadings(ROSSLER, {"a": 0.3, "c": 7}, 6, critical=MINIMA)
    assert result.critical_state.values == pytest.approx([1.85381364, -6.17937881, 0.04756104], abs=1e-8)
    assert to_text(result.symbols) == "++-++-"


@pytest.mark.parametrize(
    ("changes", "settings"),
    [
        ({}, {"critical": {"maximum": "-y"}}),
        ({}, {"critical": {"minimum": "exp(y/5)"}}),
        ({"x": "y + z", "y": "-x - a*y", "z": "-b*x - z*(x - c)"}, {"critical": MINIMA, "backward": True}),
        ({"w": "x*y - 3*w"}, {"critical": MINIMA}),
        ({"z": "b*x + z*(x - c) + 1e-13*max(x - 2, 0)"}, {"critical": MINIMA}),
    ],
    ids=["maxima", "nonlinear", "backward", "four variables", "a switch"],
)
@pytest.mark.sampled(1)
def test_another_writing_of_the_system_has_the_same_words(changes, settings):
    equations = ROSSLER.to_dict()["equations"] | changes
    model = kf.Model(equations=equations, parameters=ROSSLER.parameters, saddle=dict.fromkeys(equations, 0))
    result = kf.kneadings(model, POINTS, **settings)
    np.testing.assert_allclose(result.critical_state[:, :3], STATES, atol=1e-6)
    assert_reference_words(result)


def test_trusted_symbols_are_those_of_extended_precision():
    points = {"a": np.linspace(0.3, 0.4, 40), "c": 5.5}
    result = kf.kneadings(ROSSLER, points, 90, critical=MINIMA, verify=True)
    exact = kf.kneadings(ROSSLER, points, 90, critical=MINIMA, precision="extended")
    assert ((result.symbols == exact.symbols) | (result.symbol >= result.trusted)).all("symbol").mean() >= 0.95
    assert 20 < result.trusted.min() < 90


def test_a_point_depends_neither_on_its_neighbours_nor_on_the_width():
    settings = KneadingSettings(critical=MINIMA, length=80)
    parameters = np.random.default_rng(0).uniform([0.1, 0.2, 3], [0.45, 0.4, 8], (21, 3))
    together = compute_words(ROSSLER, parameters, settings, CPU)
    for target, rows in ((OfWidth(2), slice(None)), (CPU, slice(5, 6))):
        for name, values in compute_words(ROSSLER, parameters[rows], settings, target).items():
            np.testing.assert_array_equal(values, together[name][rows])


def test_a_point_with_no_focus_or_no_fold_says_so():
    result = kf.kneadings(ROSSLER, {"a": [0.01, 0.08, 0.3], "c": 4}, critical=MINIMA)
    assert result.status.values.tolist() == [kf.Status.NO_FOCUS, kf.Status.NO_FOLD, kf.Status.COMPLETE]
    assert np.isnan(result.critical_state[:2]).all()
    assert not result.symbols[:2].any()
    assert kf.kneadings("lorenz", critical={"maximum": "z"}).status == kf.Status.NO_FOCUS
    for text in ("mod(2*x, 1)", "x/2"):
        assert kf.kneadings(kf.Model(map={"x": text}, start=[0.1]), critical=TOP).status == kf.Status.NO_FOLD


def test_every_early_end_has_its_colour():
    assert set(kf.Status) - NEUTRALS.keys() == {kf.Status.COMPLETE, kf.Status.CAPTURED}


def test_the_entropy_of_the_logistic_map():
    result = kf.kneadings(LOGISTIC, {"r": [3.5, 4, 3.835]}, critical=TOP)
    assert (result.critical_state == 0.5).all()
    entropy = kf.entropy(result)
    assert entropy.values == pytest.approx([0, np.log(2), np.log((1 + 5**0.5) / 2)], abs=1e-9)
    assert entropy.admissible.all()
    assert kf.entropy(result.symbols).values == pytest.approx(entropy.values)
    assert kf.entropy("(-+-)", unimodal=True) == pytest.approx(entropy[2].item())


@pytest.mark.parametrize("text", ["s*min(x, 1 - x)", "1 - s*abs(x)", "if(x < 0.3, s*x, s*(0.6 - x))"])
def test_the_entropy_of_a_tent_map_is_the_logarithm_of_its_slope(text):
    slopes = np.random.default_rng(0).uniform(1.2, 2, 20)
    result = kf.kneadings(kf.Model(map={"x": text}, parameters={"s": 2}, start=[0.1]), {"s": slopes}, 200, critical=TOP)
    np.testing.assert_allclose(kf.entropy(result), np.log(slopes), atol=1e-9)


def test_a_map_with_a_minimum_is_conjugate_to_the_logistic_one():
    r = np.linspace(3.6, 3.99, 15)
    quadratic = kf.Model(map={"x": "x^2 + c"}, parameters={"c": -1}, start=[0.7])
    words = kf.kneadings(quadratic, {"c": r / 2 - r**2 / 4}, 20, critical={"minimum": "x"}).symbols
    np.testing.assert_array_equal(words, kf.kneadings(LOGISTIC, {"r": r}, 20, critical=TOP).symbols)


def test_a_further_fold_is_marked():
    # The image of this cubic's maximum maps past 0, and on to its minimum's side, once a exceeds 3√3/2.
    cubic = kf.Model(map={"x": "a*x - x^3"}, parameters={"a": 2}, start=[0.1])
    result = kf.kneadings(cubic, {"a": [2.5, 2.59, 2.7, 2.9]}, 200, critical=TOP)
    assert kf.entropy(result).admissible.values.tolist() == [True, True, False, False]
    flow = kf.entropy(kf.kneadings(ROSSLER, {"a": [0.28, 0.4], "c": 5.5}, critical=MINIMA))
    assert flow.admissible.values.tolist() == [True, False]


@pytest.mark.parametrize(("period", "c", "span"), [(2, 4, (0.25, 0.3)), (3, 6, (0.27, 0.3)), (4, 4.6, (0.32, 0.33))])
def test_the_edge_at_a_periodic_critical_orbit_is_the_spine_of_a_window(period, c, span):
    a = np.linspace(*span, 4000)
    words = kf.kneadings(ROSSLER, {"a": a, "c": c}, period, critical=MINIMA).symbols.values
    (edge, *_) = np.flatnonzero((words[:-1, :-1] == words[1:, :-1]).all(-1) & (words[:-1, -1] != words[1:, -1]))
    either_side = {"a": a[edge : edge + 2], "c": c}
    assert kf.attractors("rossler", either_side, "-y").peaks.values.tolist() == [period] * 2
    # On the spine the cycle's multiplier passes through zero, half way between its fold and its doubling.
    keys = {"fixed": {"c": c}, "near": {"a": a[edge]}, "marks": {"a": either_side["a"].tolist()}}
    found = kf.bifurcation_curve("rossler", "cycles", x=f"a={a[edge - 1]}:{a[edge + 2]}", **keys)
    before, after = (point.details["multipliers"][0][0] for point in found.points)
    assert before * after < 0


def test_the_orbit_has_the_words_symbols_at_the_minima():
    point = {"a": 0.34, "c": 5}
    path = kf.orbit(ROSSLER, point, 70, critical=MINIMA)
    result = kf.kneadings(ROSSLER, point, 70, critical=MINIMA)
    np.testing.assert_array_equal(path.symbols, result.symbols)
    np.testing.assert_array_equal(path.state[0], result.critical_state)
    x, y, _ = path.event_state.values[:20].T
    np.testing.assert_allclose(x, -0.34 * y, atol=1e-8)
    assert kf.return_map(ROSSLER, point, 11, critical=MINIMA).orbit.values[2:] == pytest.approx(y[:10])


def test_a_thick_return_map_gives_a_warning(tmp_path, capsys):
    text = "equations: {x: y, y: z, z: -x - 1.1*y - 0.44*z + x^2}\nsaddle: [0, 0, 0]\n"
    (tmp_path / "genesio.yaml").write_text(text)
    with pytest.warns(UserWarning, match="not nearly one-dimensional"):
        found = kf.return_map(tmp_path / "genesio.yaml", critical={"minimum": "x"})
    assert "not one-dimensional" in kf.plot_return_map(found).get_title("left")
    out = ["--out", str(tmp_path / "check.png")]
    assert main(["check", str(tmp_path / "genesio.yaml"), "--critical", "minimum=x", *out]) == 0
    assert "warning: the return map is not" in capsys.readouterr().out
    assert main(["check", "rossler", "--critical", "minimum=y", *out]) == 0
    assert "warning" not in capsys.readouterr().out


@pytest.mark.parametrize("axes", [["--x", "c=3:7:6"], ["--x", "c=3:7:6", "--y", "a=0.01:0.4:5"]])
def test_a_scan_is_stored_reduced_and_painted(axes, tmp_path):
    store = str(tmp_path / "s.zarr")
    assert main(["scan", "rossler", *axes, "--critical", "minimum=y", "--verify", "--chunk", "4", "--out", store]) == 0
    scan = kf.open_scan(store).load()
    points = {name: scan[name] for name in ("a", "c") if name in scan.dims}
    in_memory = kf.kneadings("rossler", points, critical=MINIMA)
    for name in ("symbols", "critical_state", "one_fold"):
        np.testing.assert_array_equal(scan[name], in_memory[name].transpose(*scan[name].dims))
    for out in ("r.zarr", "r.csv", "r.nc"):
        assert main(["reduce", store, "entropy", "unimodal", "--out", str(tmp_path / out)]) == 0
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "r.zarr").entropy, kf.entropy(scan))
    for show in ([], ["--show", "entropy"], ["--show", "period"]):
        assert main(["plot", store, *show, "--out", str(tmp_path / "p.png")]) == 0


def test_a_store_of_format_4_opens_whole_and_is_finished_with_the_same_values(tmp_path):
    store = shutil.copytree(DATA / "stores/critical-4.zarr", tmp_path / "s.zarr")
    stored = kf.open_scan(store).load()
    assert (stored.kneadflow_format, to_text(stored.symbols[-1, -1, :6])) == (4, "++-++-")
    (store / "receipts/0.0.json").unlink()
    again = kf.run_scan("rossler", x="c=5:7:3", y="a=0.25:0.3:2", kneading={"critical": MINIMA}, out=store)
    xr.testing.assert_equal(again, stored)


@pytest.mark.long
def test_loops_and_curves_of_a_critical_scan_are_those_of_its_flow():
    scan = kf.kneadings(
        "rossler", {"c": np.linspace(4, 6, 21), "a": np.linspace(0.3, 0.4, 11)[:, None]}, critical=MINIMA
    )
    assert min(kf.find_loops(scan, 1).curves[0].columns["a"]) == pytest.approx(0.330, abs=1e-3)
    assert kf.bifurcation_curve(None, "homoclinic", scan=scan, near={"c": 4.9, "a": 0.35}).curves
    assert kf.bifurcation_curve(None, "cycle_fold", scan=scan, windows=4).curves


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("rossler", {"critical": {"minimum": "y", "maximum": "x"}}, "either `minimum` or `maximum`"),
        ("rossler", {"critical": {"minimum": "w"}}, "critical.minimum: "),
        ("rossler", {"critical": MINIMA, "start": [1, 1, 1]}, "give only one"),
        ("rossler", {"critical": MINIMA, "separatrix": "both"}, "give only one"),
        ("lorenz", {"critical": MINIMA, "rule": "winding"}, "give only one"),
        ("duffing", {"critical": MINIMA}, "must not depend on the time"),
        ("henon3d", {"critical": TOP}, "just one variable"),
        (ROSSLER, {}, "`critical`"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(model, settings, message):
    with pytest.raises(kf.InputError, match=message):
        kf.kneadings(model, **settings)


def test_the_samples_of_a_strong_focus_stop_soon_after_its_fold(monkeypatch):
    """Many of them jump over the fold, and would otherwise go on."""
    overshoots = []
    follow_to_fold = Manifolds._follow_to_fold

    def noting_overshoot(manifolds, orbits, owners):
        stops, slopes = follow_to_fold(manifolds, orbits, owners)
        if len(stops):
            overshoots.append(stops.max() / stops[~(slopes > 0)].min())
        return stops, slopes

    monkeypatch.setattr(Manifolds, "_follow_to_fold", noting_overshoot)
    kf.kneadings("food_chain", length=4, critical={"minimum": "z"})
    assert 1 <= max(overshoots) <= 1.5
