"""Given starts, time, switches, events and maps, against reference words, published exponents and exact solutions."""

import mpmath
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.special import exprel

import kneadflow as kf
from kneadflow import Attractor, Status
from kneadflow.cli import main
from kneadflow.workflow.config.settings import load_config
from tests.support import DATA, system

SYSTEMS = ["chua_piecewise", "relay", "rossler", "hindmarsh_rose", "duffing", "thomas", "henon3d"]
ROSSLER = kf.Model(
    equations={"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"}, start={"x": -9, "y": 0, "z": 0}
)
HENON = kf.Model(map={"x": "1 - a*x^2 + 0.3*y", "y": "x"}, parameters={"a": 1.4}, start={"x": 0, "y": 0.9})
THOMAS_SCAN = {"x": "b=0.17:0.2:4", "y": "x0=0.3:0.4:2", "kneading": {"length": 9}}


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_robust_prefix(name):
    model, points, prefixes = system(name)
    ours = kf.kneadings(model, points, max(map(len, prefixes))).symbols.values
    assert [row[: len(prefix)].tolist() for row, prefix in zip(ours, prefixes, strict=True)] == prefixes


@pytest.mark.parametrize("name", ["relay", "henon3d"])
def test_trusted_symbols_are_right_and_end_in_chaos(name):
    model, points, prefixes = system(name)
    result = kf.kneadings(model, points, 5000, verify=True)
    assert (result.trusted >= np.array([len(prefix) for prefix in prefixes]) * 0.7).all()
    assert result.trusted.min() < 5000


@pytest.mark.parametrize(
    ("model", "published"),
    [("chua_piecewise", 0.327), ("thomas", 0.035), ("duffing", 0.103), (ROSSLER, 0.071), (HENON, 0.419)],
)
def test_sprotts_exponents(model, published):
    result = kf.lyapunov(system(model)[0] if isinstance(model, str) else model, time=100_000)
    assert (result.exponents.item(), result.attractor) == (pytest.approx(published, abs=0.005), Attractor.CHAOS)


def test_a_tangent_gets_its_kick_at_a_jump():
    """Half of each turn is at the speed 1 and half at 3, so a shift along the cycle neither grows nor decays."""
    speed = "(2 + sign(y))"
    ring = {"x": f"x*(1 - x^2 - y^2) - {speed}*y", "y": f"y*(1 - x^2 - y^2) + {speed}*x"}
    result = kf.lyapunov(kf.Model(equations=ring, start={"x": 0.5, "y": 0.1}), count=2)
    np.testing.assert_allclose(result.exponents, [0, -2], atol=3e-3)
    # The speed is 1 below zero and 3 above, so two orbits end three times as far apart as they began.
    ramp = kf.lyapunov(kf.Model(equations={"x": "2 + sign(x)"}, start={"x": -1}), time=2, transient=0)
    assert ramp.exponents.item() == pytest.approx(np.log(3) / 2, rel=1e-12)


def test_switches_are_located_exactly():
    """A ball under a force of constant size, which turns every 2√2 time units."""
    events = [{"minimum": "x", "symbol": -1}, {"maximum": "x", "symbol": 1}]
    orbit = kf.orbit(kf.Model(equations={"x": "y", "y": "-sign(x)"}, start={"x": 1, "y": 0}, events=events), length=9)
    np.testing.assert_allclose(orbit.event_time, 8**0.5 * np.arange(1, 10), rtol=1e-13)
    np.testing.assert_allclose(orbit.event_state[:, 0], orbit.symbols, rtol=1e-13)


def test_time_and_nested_switches():
    clamp = kf.Model(equations={"x": "min(max(t - 1, 0), 2) + heaviside(t - 4)"}, start={"x": 0})
    assert kf.orbit(clamp, time=5).state[-1].item() == pytest.approx(2 + 2 * 2 + 1, rel=1e-14)


def test_sliding_has_a_status():
    """Dry friction brings the mass to a halt, where it sticks."""
    events = [{"maximum": "x", "symbol": 1}]
    model = kf.Model(equations={"x": "y", "y": "-x - 0.3*sign(y)"}, start={"x": 2, "y": 0.1}, events=events)
    assert (kf.kneadings(model).status, kf.lyapunov(model).status) == (Status.SLIDING, Status.SLIDING)


def test_a_forced_or_iterated_cycle_is_no_equilibrium():
    forced = kf.Model(equations={"x": "-x + a*sin(2*pi*t)"}, parameters={"a": 1}, start={"x": 1})
    assert kf.lyapunov(forced, {"a": [0, 1]}).attractor.values.tolist() == [Attractor.EQUILIBRIUM, Attractor.CYCLE]
    assert kf.lyapunov(HENON, {"a": [0.2, 0.6]}).attractor.values.tolist() == [Attractor.EQUILIBRIUM, Attractor.CYCLE]
    assert kf.lyapunov(HENON, count=2).exponents.sum() == pytest.approx(np.log(0.3))


def test_a_map_is_tested_at_its_start_and_the_first_entry_that_holds_writes():
    events = [{"where": "0 <= x < 2 or (x > 5 and x <= 6)", "symbol": 100}, {"where": "x < 4", "symbol": -100}]
    counter = kf.Model(map={"x": "mod(x + 1,7)"}, start={"x": 0}, events=events)
    expected = [100, 100, -100, -100, 100] * 20
    assert kf.kneadings(counter, length=100).symbols.values.tolist() == expected
    assert kf.orbit(counter, length=6).event_time.values.tolist() == [0, 1, 2, 3, 6, 7]


def test_a_model_keeps_its_own_meaning_of_the_new_names():
    fields = kf.load_model("lorenz").to_dict()
    own = kf.Model(
        equations={"x": "abs*(t - x)", "t": "start*x - t - x*max", "max": "x*t - sign*max"},
        parameters=dict(zip(("start", "abs", "sign"), fields["parameters"].values(), strict=True)),
        saddle={"x": 0, "t": 0, "max": 0},
        observable="x",
    )
    assert own.field == kf.load_model("lorenz").field


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"events": [{"symbol": 1}]}, "events.0: names no event"),
        ({"events": [{"rising": "x", "symbol": 0}]}, "symbol 0"),
        ({"events": [{"rising": "x", "where": "x", "symbol": 1}]}, "events.0.where: 'x' compares nothing"),
        ({"events": [{"rising": "w", "symbol": 1}]}, "events.0.rising: unknown name 'w'"),
        ({"events": [{"rising": "x", "symbol": n + 1} for n in range(17)]}, "over 16"),
        ({"map": {"x": "x"}}, "not both"),
        ({}, "nothing that writes symbols"),
    ],
)
def test_a_bad_model_is_named(fields, message):
    with pytest.raises(kf.InputError, match=message):
        kf.kneadings(kf.Model(**{"equations": {"x": "-x"}, "start": {"x": 1}} | fields))


def test_a_store_of_format_2_opens_whole_and_is_what_a_scan_writes(tmp_path):
    stored = kf.open_scan(DATA / "stores/alphabet-2.zarr")
    model = system("thomas")[0]
    scan = kf.run_scan(model, out=tmp_path / "s.zarr", **THOMAS_SCAN)
    assert (stored.kneadflow_format, scan.fingerprint, scan.alphabet) == (2, stored.fingerprint, [-3, -2, -1, 1, 2, 3])
    xr.testing.assert_equal(stored, scan)
    np.testing.assert_array_equal(scan.symbols, kf.kneadings(model, {"x0": scan.x0, "b": scan.b}, 9).symbols)


def test_each_reduction_and_picture_works_on_an_alphabet_or_says_why_not(tmp_path, capsys):
    store = str(DATA / "stores/alphabet-2.zarr")
    for show in ("invariant", "word", "period", "complexity", "runs"):
        assert kf.plot_scan(store, show=show).images
    assert main(["reduce", store, "word", "runs", "--symbol", "2", "--out", str(tmp_path / "r.zarr")]) == 0
    for show in ("entropy", "unimodal"):
        assert main(["plot", store, "--show", show]) == 2
        assert "needs the symbols 1 and -1" in capsys.readouterr().err
    assert kf.short_word([7, -2, 5], window=(0, 3)) == 0x201
    assert kf.complexity([1, 2, 3, 1, 2, 3, 1, 2, 4, 1], window=(0, 10)) == 5


def test_runs_count_the_spikes_of_a_burst():
    words = [[1, -1, 1, 1, -1, 1, 1, 1, -1, 1], [1] * 10, [-1] * 10, [1] * 9 + [0]]
    np.testing.assert_array_equal(kf.runs(words, window=(0, 10)), [2.5, np.inf, 0, np.nan])


def test_mirror_images_can_share_a_block():
    blocks = kf.periodic_tail([[1, 1, -1] * 4, [-1, 1, -1] * 4], mirror=True).block
    assert blocks.values.tolist() == [[-1, -1, 1]] * 2


@pytest.mark.parametrize(("name", "expected"), [("thomas", " -3 "), ("henon3d", "word         ")])
def test_check_and_point_serve_them(name, expected, tmp_path, capsys):
    path = str(DATA / "systems" / f"{name}.yaml")
    assert main(["check", path, "--out", str(tmp_path / "check.png")]) == 0
    assert expected in capsys.readouterr().out
    assert main(["point", path, "--reductions"]) == 0
    assert "P(0.5)" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "kind"), [("duffing", "hopf"), ("henon3d", "homoclinic")])
def test_bifurcations_say_which_models_they_serve(name, kind):
    first, second, *_ = kf.load_model(name).parameters
    with pytest.raises(kf.KneadflowError, match=r"only for (a|an autonomous) flow.*ask for a curve of cycles"):
        kf.bifurcation_curve(name, kind, x=f"{first}=0:1", y=f"{second}=0:1", near={first: 0.5, second: 0.5})


@pytest.mark.parametrize("name", ["rossler", "hindmarsh_rose", "duffing", "henon3d"])
def test_a_built_in_model_is_the_published_one(name):
    model, points, prefixes = system(name)
    ours = kf.kneadings(name, points, min(map(len, prefixes))).symbols.values
    assert ours.tolist() == [prefix[: ours.shape[1]] for prefix in prefixes]
    assert kf.load_model(name).parameters == model.parameters


def test_an_example_does_not_shadow_a_file_of_its_name(tmp_path):
    (tmp_path / "rossler").write_text("equations: {u: -u}\nstart: {u: 1}")
    assert kf.load_model("rossler", folder=tmp_path).variables == ("u",)


@pytest.mark.parametrize(
    ("text", "axes", "length"),
    [
        ("map: {x: r*x*(1 - x)}\nparameters: {r: 3.3}\nstart: {x: 0.4}", ["r=2.64:3.96:100"], None),
        ((DATA / "systems/relay.yaml").read_text(), ["c=0.8:1.2:200", "a=0.4:0.6:200"], 50),
    ],
)
def test_init_begins_a_study_with_any_model(text, axes, length, tmp_path, monkeypatch):
    (tmp_path / "mine.yaml").write_text(text)
    assert main(["init", str(tmp_path / "study"), "--model", str(tmp_path / "mine.yaml")]) == 0
    monkeypatch.chdir(tmp_path / "study")
    scan = load_config(["config/config.yaml"]).scans["example"]
    assert (list(map(str, scan.axes)), scan.words and scan.words.length) == (axes, length)


def test_a_start_that_depends_on_parameters_paints_basins():
    """With this much friction the mass stays in the well where it starts."""
    wells = kf.Model(
        equations={"x": "y", "y": "x - x^3 - 3*y"},
        parameters={"x0": 0},
        start={"x": "x0", "y": 0},
        observable="x",
    )
    result = kf.kneadings(wells, {"x0": [-1.2, -0.1, 0.1, 1.2]}, 3)
    assert (result.symbols[:, -1].values.tolist(), (result.status == Status.CAPTURED).all()) == ([-1, -1, 1, 1], True)


def test_the_smooth_functions_against_their_integrals():
    """x' = f(t) from 0 to 1/2, by quadrature."""
    names = ["tan", "atan", "asin", "acos", "sinh", "cosh", "asinh", "atanh", "sec", "sech"]
    model = kf.Model(equations={f"x_{name}": f"{name}(t)" for name in names}, start={f"x_{name}": 0 for name in names})
    exact = [float(mpmath.quad(getattr(mpmath, name), [0, 0.5])) for name in names]
    np.testing.assert_allclose(kf.orbit(model, time=0.5).state[-1], exact, rtol=1e-13)


@pytest.mark.parametrize(
    "events",
    [
        [{"where": "x > 0.5", "symbol": 1}, {"symbol": -1}],
        [{"where": "x > 0.9", "symbol": 3}, {"where": "x < 0.3", "symbol": 7}, {"where": "x < 0.4", "symbol": -2}],
    ],
)
@pytest.mark.parametrize("limits", [{}, {"max_time": 700}, {"max_steps": 70, "escape_radius": 0.6}])
def test_a_long_word_of_a_map_is_that_of_a_plain_loop(events, limits):
    model = kf.Model(map={"x": "r*(x - x^2)"}, parameters={"r": 4}, start={"x": 0.37}, events=events)
    rates = np.random.default_rng(0).uniform(3.5, 4, 60)
    length = 2100
    rates[:3] = 4.0001, 4.00001, 4.1
    result = kf.kneadings(model, {"r": rates}, length, **limits)
    for rate, symbols in zip(rates.tolist(), result.symbols.values, strict=True):
        x = 0.37
        word = []
        time = 0
        quiet = 0
        while len(word) < length and time < limits.get("max_time", np.inf) and quiet < limits.get("max_steps", 10**5):
            table_of = [x > 0.5, True] if len(events) == 2 else [x > 0.9, x < 0.3, x < 0.4]
            word += [events[table_of.index(True)]["symbol"]] if any(table_of) else []
            x = rate * (x - x * x)
            time = time + 1
            quiet = 0 if any(table_of) else quiet + 1
            if abs(x - 0.37) > limits.get("escape_radius", 1e6):
                break
        assert symbols.tolist() == word + [0] * (length - len(word))


HODGKIN_HUXLEY = {
    "v": "I - 120*m^3*h*(v - 50) - 36*n^4*(v + 77) - 0.3*(v + 54.4)",
    "m": "0.1*(v + 40)/(1 - exp(-(v + 40)/10))*(1 - m) - 4*exp(-(v + 65)/18)*m",
    "h": "0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10))",
    "n": "0.01*(v - half)/(1 - exp((half - v)/10))*(1 - n) - 0.125*exp(-(v + 65)/80)*n",
}


def test_hodgkin_and_huxleys_rates_pass_through_zero_over_zero():
    def rates(_, state):
        v, m, h, n = state
        return [
            10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.4),
            (1 - m) / exprel(-(v + 40) / 10) - 4 * np.exp(-(v + 65) / 18) * m,
            0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
            0.1 * (1 - n) / exprel(-(v + 55) / 10) - 0.125 * np.exp(-(v + 65) / 80) * n,
        ]

    start = {"v": -65, "m": 0.05, "h": 0.6, "n": 0.3}
    model = kf.Model(
        equations=HODGKIN_HUXLEY, parameters={"I": 10, "half": -55}, start=start, events=[{"rising": "v", "symbol": 1}]
    )
    orbit = kf.orbit(model, time=50)
    expected = solve_ivp(rates, (0, 50), list(start.values()), "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    np.testing.assert_allclose(orbit.state[-1], expected, rtol=1e-8)
    result = kf.lyapunov(model, time=3000)
    assert (result.status, result.attractor) == (Status.COMPLETE, Attractor.CYCLE)
