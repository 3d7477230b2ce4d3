"""What single orbits settle on, against tables that were computed apart and against exact solutions."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ellipk

import kneadflow as kf
from kneadflow import Attractor, Status
from tests.support import DATA, ordinary_model

LOGISTIC = kf.Model(map={"x": "r*x*(1 - x)"}, parameters={"r": 3.2}, start=[0.3])
HOPF = kf.Model(
    equations={"x": "m*x - 2*y - x*(x^2 + y^2)", "y": "2*x + m*y - y*(x^2 + y^2)"}, parameters={"m": 1}, start=[0.5, 0]
)


def kinds(result):
    return [Attractor(code).name.lower() for code in np.ravel(result.attractor)]


@pytest.mark.parametrize("name", ["rossler", "hindmarsh_rose", "brusselator", "langford", "henon"])
def test_no_reference_point_is_wrong_and_few_are_undecided(name):
    table = pd.read_csv(DATA / f"attractors/{name}.csv")
    result = kf.attractors(DATA / f"attractors/{name}.yaml", table.iloc[:, :2])
    is_decided = result.attractor.values != Attractor.UNDECIDED
    assert is_decided.mean() >= 0.95
    table = table[is_decided]
    result = result.isel(point=is_decided)
    assert kinds(result) == table.kind.tolist()
    np.testing.assert_array_equal(result.peaks, table.peaks)
    np.testing.assert_allclose(result.period, table.period, rtol=1e-5)
    for column in ("minimum", "maximum"):
        is_known = table[column].notna().values
        np.testing.assert_allclose(result[column][is_known], table[column][is_known], rtol=1e-4, atol=1e-4)


def test_both_sides_of_a_hopf_point_however_near():
    m = np.array([-1, -1e-2, -1e-4, 1e-4, 1e-2, 1])
    result = kf.attractors(HOPF, {"m": m})
    assert kinds(result) == ["equilibrium"] * 3 + ["cycle"] * 3
    np.testing.assert_allclose(result.exponent, np.minimum(m, 0), atol=1e-9)
    np.testing.assert_allclose(result.maximum, np.sqrt(np.maximum(m, 0)), rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(result.period[3:], np.pi, rtol=1e-7)
    assert result.status.values.tolist() == [Status.CAPTURED] * 3 + [Status.COMPLETE] * 3


@pytest.mark.parametrize("uniform", [False, True])
def test_slow_convergence_never_doubles_a_period(uniform):
    offsets = 10.0 ** -np.arange(2, 11)
    for doubling, period in ((1 + np.sqrt(6), 2), (3.544090359551923, 4)):
        for side, expected in ((-1, period), (1, 2 * period)):
            peaks = kf.attractors(LOGISTIC, {"r": doubling + side * offsets}, uniform=uniform).peaks.values
            assert set(peaks) <= {expected, 0}
            assert (peaks[: 2 if uniform else 4] == expected).all()


def test_the_ghost_of_a_fold_is_no_cycle():
    fold = 1 + np.sqrt(8)
    result = kf.attractors(LOGISTIC, {"r": fold + np.array([-1e-3, -1e-5, -1e-7, -1e-9, 1e-6, 1e-3])})
    assert set(kinds(result)[:4]) <= {"chaos", "undecided"}
    assert result.period.values[4:].tolist() == [3, 3]


def test_the_logistic_maps_exact_values():
    result = kf.attractors(LOGISTIC, {"r": [0.5, 2.5, 3.2, 3.9999999, 4.5]})
    assert kinds(result) == ["equilibrium", "equilibrium", "cycle", "chaos", "none"]
    np.testing.assert_allclose(result.exponent[:4], [np.log(0.5), np.log(0.5), np.log(0.16) / 2, np.log(2)], atol=0.01)
    assert result.maximum[2] == pytest.approx((4.2 + np.sqrt(0.2 * 4.2)) / 6.4)
    assert result.status[4] == Status.ESCAPED


def test_an_orbit_that_lands_on_an_unstable_point_has_no_attractor():
    assert kf.attractors(LOGISTIC, {"r": 4}, start=[0.5]).status == Status.UNSTABLE


def test_the_edge_between_one_and_two_peaks_is_the_doubling():
    """The multiplier comes from SciPy's shooting, and passes −1 within one pixel of the edge."""
    from scipy.integrate import solve_ivp
    from scipy.optimize import fsolve

    def multiplier(a, c):
        def field(_, u):
            return [-u[1] - u[2], u[0] + a * u[1], 0.3 * u[0] + u[2] * (u[0] - c)]

        def section(_, u):
            return u[1]

        def turn(point):
            start = [point[0], -1e-300, point[1]]
            return solve_ivp(field, (0, 9), start, "DOP853", events=section, rtol=1e-11, atol=1e-12).y_events[0][0, ::2]

        section.direction = -1
        point = np.array([-3.0, -0.1])
        for _ in range(20):
            point = (point + turn(point)) / 2
        point = fsolve(lambda each: turn(each) - each, point)
        jacobian = [(turn(point + shift) - turn(point - shift)) / 2e-5 for shift in 1e-5 * np.eye(2)]
        return np.linalg.eigvals(jacobian).real.min()

    c = np.linspace(3, 8, 1001)
    for a in (0.2, 0.25, 0.28):
        peaks = kf.attractors("rossler", {"a": a, "c": c}).peaks.values
        edge = (peaks != 1).argmax()
        assert edge > 0 and 2 in peaks[edge : edge + 2]
        assert multiplier(a, c[edge - 1]) > -1 > multiplier(a, c[edge + 1])


def test_rotations_are_cycles():
    adler = kf.Model(equations={"x": "w - sin(x/2)"}, parameters={"w": 2}, start=[0])
    result = kf.attractors(adler, {"w": [0.5, 2]})
    assert kinds(result) == ["equilibrium", "cycle"]
    assert result.period[1] == pytest.approx(4 * np.pi / np.sqrt(3))
    assert (result.peaks[1], result.minimum[1], result.maximum[1]) == (0, -2 * np.pi, 2 * np.pi)

    pendulum = kf.Model(equations={"x": "y", "y": "1.5 - sin(x) - y/2"}, start=[0, 0])
    result = kf.attractors(pendulum, observable="y")
    assert (kinds(result), result.peaks) == (["cycle"], 1)
    assert result.minimum < 2 * np.pi / result.period < result.maximum


def test_the_circle_map_locks_or_turns():
    circle = kf.Model(map={"x": "x + w - k/(2*pi)*sin(2*pi*x)"}, parameters={"w": 0.5, "k": 0.8}, start=[0.2])
    result = kf.attractors(circle, {"w": [0.05, 0.5, 0.98, 0.61]})
    assert kinds(result) == ["equilibrium", "cycle", "equilibrium", "torus"]
    assert result.period[1] == 2


def test_a_forced_linear_oscillator():
    model = kf.Model(equations={"x": "y", "y": "A*cos(w*t) - x - y/5"}, parameters={"A": 1, "w": 2}, start=[1, 0])
    w = np.array([0.1, 0.7, 1, 5])
    result = kf.attractors(model, {"w": w})
    np.testing.assert_allclose(result.period, 2 * np.pi / w, rtol=1e-7)
    np.testing.assert_allclose(result.maximum, 1 / np.hypot(1 - w**2, w / 5), rtol=1e-5)
    np.testing.assert_allclose(result.exponent, -0.1, atol=0.005)
    assert (result.peaks == 1).all()
    assert kinds(kf.attractors(model, {"A": 0})) == ["equilibrium"]


@pytest.mark.parametrize(("force", "period"), [("sin(t)^2", np.pi), ("abs(sin(t))", np.pi), ("mod(t, 3) < 1", 3)])
def test_the_period_is_the_least_under_any_periodic_force(force, period):
    text = f"if({force}, 1, 0) - x" if "<" in force else f"{force} - x"
    result = kf.attractors(kf.Model(equations={"x": text}, start=[0]))
    assert (result.period, result.peaks) == (pytest.approx(period), 1)


def test_a_force_of_amplitude_zero_leaves_the_free_cycle():
    result = kf.attractors("brusselator", {"A": [0, 1e-3], "omega": 0.6})
    assert kinds(result) == ["cycle", "torus"]


def test_conservative_orbits():
    pendulum = kf.Model(equations={"x": "y", "y": "-sin(x)"}, start=[2, 0])
    assert kf.attractors(pendulum).period == pytest.approx(4 * ellipk(np.sin(1) ** 2))
    assert kinds(kf.attractors(ordinary_model("predator_prey"))) == ["cycle"]
    standard = kf.Model(map={"p": "p + sin(x)/2", "x": "x + p + sin(x)/2"}, start=[0, 2])
    assert kinds(kf.attractors(standard)) == ["torus"]


def test_rest_that_is_not_hyperbolic_and_creeping_that_is_no_rest():
    epidemic = kf.Model(equations={"s": "-2*s*i", "i": "2*s*i - i"}, start=[0.999999, 1e-6])
    result = kf.attractors(epidemic)
    assert (kinds(result), result.maximum) == (["equilibrium"], pytest.approx(0.20319, abs=1e-4))
    assert kinds(kf.attractors(kf.Model(equations={"x": "-x^3"}, start=[1]))) == ["equilibrium"]
    creeping = kf.attractors(kf.Model(map={"x": "x + 1e-12*(2 - x)"}, start=[1]))
    assert kinds(creeping) == ["undecided"] or creeping.maximum == pytest.approx(2, abs=1e-3)


def test_saddles_and_invariant_subspaces():
    result = kf.attractors("lorenz", {"r": [0.5, 10, 28, 350]}, separatrix="both")
    assert kinds(result.sel(separatrix="left")) == ["equilibrium", "equilibrium", "chaos", "cycle"]
    np.testing.assert_allclose(result.maximum[1], [24**0.5, -(24**0.5)])
    np.testing.assert_allclose(result.exponent[2], 0.9056, atol=0.03)
    twins = kf.Model(map={"x": "3.9*x*(1 - x)", "y": "3.9*y*(1 - y)"}, start=[0.3, 0.3])
    assert kf.attractors(twins).status == Status.CONFINED


def test_the_observable_changes_only_peaks_and_extremes():
    result = kf.attractors(HOPF, observable="x^3 - 3*x*y^2")
    assert (result.peaks, result.period, result.maximum) == (3, pytest.approx(np.pi), pytest.approx(1))
    assert kf.attractors(HOPF, observable="x^2 + y^2").peaks == 0
    assert kf.attractors(HOPF, observable="-abs(x)").peaks == 2
    assert kf.attractors(HOPF, observable="log(x)").status == Status.SINGULAR


def test_results_depend_on_neither_neighbours_nor_threads():
    rng = np.random.default_rng(0)
    points = {"a": rng.uniform(0.1, 0.4, 200), "c": rng.uniform(3, 7, 200)}
    together = kf.attractors("rossler", points, workers=2)
    for index in range(0, 200, 23):
        alone = kf.attractors("rossler", {name: values[index] for name, values in points.items()})
        for name, values in alone.items():
            np.testing.assert_array_equal(values, together[name][index])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"starts": 8}, "need a `box`"),
        ({"box": {"x": (0, 1)}}, "add `starts`"),
        ({"starts": 8, "box": {"w": (0, 1)}}, "'w' is not a variable"),
        ({"starts": 8, "box": {"x": (1, 0)}}, "lower end first"),
        ({"starts": 8, "box": {"x": 1}}, "two ends"),
        ({"starts": 8, "box": {"x": "0:1"}, "follow": True}, "give only one"),
        ({"observable": "r"}, "must depend on a variable"),
        ({"min_turns": 1000, "max_turns": 500}, "raise it"),
    ],
)
def test_bad_settings_name_the_cure(keys, message):
    with pytest.raises(kf.InputError, match=message):
        kf.attractors("lorenz", **keys)


def test_a_steady_drift_is_no_rest():
    assert kf.attractors(kf.Model(equations={"x": "v", "v": "1 - v"}, start=[0, 0])).status == Status.ESCAPED


def test_a_parameter_may_be_named_period(tmp_path):
    model = kf.Model(equations={"x": "a*sin(2*pi*t/period) - x"}, parameters={"a": 1, "period": 3}, start=[0])
    result = kf.attractors(model, {"period": [2, 5]})
    np.testing.assert_allclose(result.period, result.period_)
    scan = kf.run_scan(model, x="a=1:2:2", attractors={}, out=tmp_path / "a.zarr")
    np.testing.assert_allclose(scan.period, 3)
    with pytest.raises(kf.InputError, match="rename the parameter"):
        kf.run_scan(model, x="period=1:2:2", attractors={}, out=tmp_path / "period.zarr")


def test_a_counter_in_a_map_is_no_angle():
    counting = kf.Model(map={"x": "3.2*x*(1 - x)", "n": "n + 1"}, start=[0.3, 0])
    assert kf.attractors(counting).period == 2
    assert kinds(kf.attractors(kf.Model(map={"x": "x + 1"}, start=[0]))) in (["none"], ["undecided"])


def test_a_hopf_point_itself_is_no_torus():
    fields = HOPF.to_dict()
    model = kf.Model(**fields | {"equations": fields["equations"] | {"z": "-z"}, "start": [0.1, 0, 1]})
    assert "torus" not in kinds(kf.attractors(model, {"m": [-1e-7, -1e-8, 0, 1e-8, 1e-7]}))


def test_no_steepness_makes_an_unstable_point_stable():
    ricker = kf.Model(map={"x": "x*exp(25*(1 - x))"}, start=[0.5])
    assert kf.attractors(ricker).status == Status.UNSTABLE


def test_chaos_in_thin_bands_is_chaos_or_undecided():
    tent = kf.Model(map={"x": "m*min(x, 1 - x)"}, parameters={"m": 1.5}, start=[0.3123])
    found = kinds(kf.attractors(tent, {"m": [1.005, 1.01, 1.02, 1.03]}))
    assert (set(found) <= {"chaos", "undecided"}, found[-1]) == (True, "chaos")


def test_a_separatrix_is_no_cycle():
    assert kinds(kf.attractors(kf.Model(equations={"x": "v", "v": "-sin(x)"}, start=[0, 2]))) != ["cycle"]


@pytest.mark.parametrize(
    ("model", "point"),
    [
        ("henon", {"a": 1.5238731218697827, "b": -0.04909819639278562}),
        ("henon", {"a": 1.6532554257095158, "b": 0.10120240480961917}),
        ("rossler", {"a": 0.26001669449081805, "c": 5.813856427378965}),
        ("brusselator", {"A": 0.05092731829573935, "omega": 0.8106212424849701}),
    ],
)
def test_chaos_in_narrow_bands_is_not_taken_for_an_unstable_cycle(model, point):
    result = kf.attractors(model, point)
    assert (result.status, result.attractor) == (Status.COMPLETE, kf.Attractor.CHAOS)
