import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf
from kneadflow import Status
from kneadflow.kneading.integration.trust import compute_words
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.simd.processor import CPU
from tests.support import MODELS, OfWidth, reference, toy, word, words


@pytest.mark.parametrize("name", MODELS)
def test_every_robust_prefix_of_the_reference(name):
    points, expected, robust = reference(name)
    ours = words(kf.kneadings(name, points))
    assert [text[:n] for text, n in zip(ours, robust, strict=True)] == [
        text[:n] for text, n in zip(expected, robust, strict=True)
    ]


def nearest_return(name, point, symbols):
    """How near the separatrix comes to the saddle between that many symbols and the next."""
    orbit = kf.orbit(name, point, time=100)
    distance = np.linalg.norm(orbit.state - orbit.saddle, axis=-1)
    start, stop = orbit.event_time.values[symbols - 1 : symbols + 1]
    return distance[(orbit.time > start) & (orbit.time < stop)].min()


def closing_in(name, fixed, parameter, value, offset, symbols):
    """The return at `offset` from a change of word over that at 10,000 times as far: small only beside a loop."""
    near, far = (nearest_return(name, {**fixed, parameter: value + offset * scale}, symbols) for scale in (1, 1e4))
    return near / far


@pytest.mark.parametrize(
    ("name", "fixed", "parameter", "value", "below", "above"),
    [
        ("lorenz", {"sigma": 10}, "r", 13.926557408, "++", "+-"),
        ("lorenz", {"sigma": 10}, "r", 54.645952255, "+--", "+-+"),
        ("shimizu_morioka", {"alpha": 0.4}, "lambda", 1.205391102, "+-", "++"),
        ("shimizu_morioka", {"alpha": 1.15}, "lambda", 0.788542163, "+-", "++"),
        ("laser", {"b": 0.55}, "a", 3.941670264, "+-+", "+--"),
    ],
)
def test_the_word_changes_at_each_homoclinic_loop(name, fixed, parameter, value, below, above):
    result = kf.kneadings(name, {**fixed, parameter: [value - 1e-8, value + 1e-8]}, length=len(below))
    assert words(result) == [below, above]
    for offset in (-1e-8, 1e-8):
        assert closing_in(name, fixed, parameter, value, offset, len(below) - 1) < 0.5


def test_the_word_also_changes_at_a_seam_where_the_separatrix_misses_the_saddle():
    seam = 3.915341738
    assert words(kf.kneadings("laser", {"a": [seam - 1e-8, seam + 1e-8], "b": 0.55}, length=2)) == ["++", "+-"]
    for offset in (-1e-8, 1e-8):
        assert closing_in("laser", {"b": 0.55}, "a", seam, offset, 1) > 0.9


@pytest.mark.parametrize("name", MODELS)
def test_the_separatrices_mirror_each_other(name):
    points = reference(name)[0]
    right, left = (kf.kneadings(name, points, separatrix=side) for side in ("right", "left"))
    np.testing.assert_array_equal(left.symbols, -right.symbols)


@pytest.mark.parametrize("width", [1, 2, 4, 16])
def test_symbols_depend_on_neither_width_nor_lane(width):
    model = kf.load_model("lorenz")
    settings = KneadingSettings(length=200)
    random = np.random.default_rng(width)
    parameters = random.uniform([0.5, 1, 1], [200, 60, 3], (203, 3))
    order = random.permutation(len(parameters))
    expected = compute_words(model, parameters, settings, CPU)
    for name, values in compute_words(model, parameters[order], settings, OfWidth(width)).items():
        np.testing.assert_array_equal(values, expected[name][order])


@pytest.mark.parametrize(
    ("lengths", "uniform"), [((1, 8, 63, 64, 65, 129, 3000), True), ((1, 17, 31, 50), False), ((307, 500, 3000), False)]
)
def test_a_word_is_the_prefix_of_longer_ones(lengths, uniform):
    points = {"r": [20, 24, 28, 60, 99.96]}
    *shorter, longest = (kf.kneadings("lorenz", points, length, uniform=uniform).symbols for length in lengths)
    assert (longest != 0).all()
    for symbols in shorter:
        np.testing.assert_array_equal(symbols, longest[:, : symbols.shape[1]])


def test_two_turning_points_in_one_step_are_both_found():
    """Bisect to a seam, where a maximum is born by tangency, and compare each side with dense sampling."""
    low = 40.0
    high = 46.0
    first = word("lorenz", {"r": 60, "sigma": low}, length=6)[0]
    for _ in range(40):
        middle = (low + high) / 2
        same = word("lorenz", {"r": 60, "sigma": middle}, length=6)[0] == first
        low, high = (middle, high) if same else (low, middle)

    def sampled(sigma):
        def field(_, u):
            return [sigma * (u[1] - u[0]), 60 * u[0] - u[1] - u[0] * u[2], u[0] * u[1] - 8 / 3 * u[2]]

        orbit = solve_ivp(field, (0, 4), [1e-9, 1e-9, 0], "DOP853", rtol=1e-13, atol=1e-30, dense_output=True)
        x, y, _ = orbit.sol(np.linspace(0, 4, 600_000))
        growing = x * (y - x) > 0
        return "".join("+" if value > 0 else "-" for value in x[1:][growing[:-1] & ~growing[1:]])[:6]

    sides = [low - 1e-4, high + 1e-4]
    assert sampled(sides[0]) != sampled(sides[1])
    assert words(kf.kneadings("lorenz", {"r": 60, "sigma": sides}, length=6)) == [sampled(side) for side in sides]


@pytest.mark.parametrize(
    ("r", "expected"), [(1.001, "+" * 900), (1.2, "+" * 900), (10, "+" * 900), (20, "+" + "-" * 899)]
)
def test_a_stable_node_or_focus_completes_the_word(r, expected):
    assert word("lorenz", {"r": r}, length=900) == (expected, Status.CAPTURED)


def test_an_orbit_that_only_passes_a_saddle_focus_is_not_captured():
    text, status = word("lorenz", {"r": 30.868088, "sigma": 10.167289}, length=400)
    assert text.startswith("+" + "-" * 80)
    assert "+" in text[80:]
    assert status == Status.COMPLETE


@pytest.mark.parametrize("r", [0.5, 1, -3])
def test_no_saddle_gives_no_word(r):
    assert word("lorenz", {"r": r}, length=5) == ("00000", Status.NO_SADDLE)


@pytest.mark.parametrize(
    ("equations", "fields", "expected"),
    [
        ({"x": "x + x^2", "y": "-y"}, {}, ("000", Status.ESCAPED)),
        ({"x": "y", "y": "x - x^2 + y/2"}, {}, ("+00", Status.ESCAPED)),
        ({"x": "y", "y": "x - x^3"}, {}, ("+00", Status.RETURNED)),
        ({"x": "x*(1 - z)", "z": "x^2 - z*(z - 1.5)*(z - 2)/9"}, {}, ("+00", Status.RETURNED)),
        ({"x": "x + x*y", "y": "-y + sqrt(2 - x) - sqrt(2) + x"}, {}, ("000", Status.SINGULAR)),
        ({"x": "x - x^3", "y": "2*y"}, {}, ("000", Status.NO_SADDLE)),
        ({"x": "1 + x^2", "y": "-y"}, {}, ("000", Status.NO_SADDLE)),
        ({"x": "x - x^3", "y": "x^2 - y"}, {"observable": "y"}, ("000", Status.NO_SIDE)),
        ({"x": "x - x^3", "y": "y/2 - y^3 + x^2"}, {"launch": "leading"}, ("+++", Status.CAPTURED)),
        ({"x": "tanh(x)", "y": "-y"}, {}, ("000", Status.ESCAPED)),
        ({"x": "x/(1 + x^4)", "y": "-y + x"}, {}, ("000", Status.TIME_LIMIT)),
        ({"x": "x - x^3"}, {"saddle": {"x": 0.2}}, ("+++", Status.CAPTURED)),
    ],
)
def test_each_ending_has_its_status_and_only_capture_pads(equations, fields, expected):
    assert word(toy(equations, **fields), length=3) == expected


def test_a_time_limit_cuts_the_word_short():
    text, status = word("lorenz", max_time=3)
    assert (text.rstrip("0"), status) == ("+---", Status.TIME_LIMIT)
