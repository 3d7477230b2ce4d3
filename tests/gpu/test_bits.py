"""A GPU gives the CPU's bits, for words of every kind and for each other kind of scan."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.base.status import VALID
from kneadflow.kneading.integration.memory import working_bytes
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.loading import built_in_models
from kneadflow.simd import lanes
from kneadflow.simd.gpu import target
from kneadflow.simd.records import Layout, Record
from tests.support import DATA, hard_model

FUNCTIONS = kf.Model(
    equations={"x": "y", "y": "x - damping*atan(y) - x*z", "z": "-rate*z + (log(1 + x^2) + 0.01)^n"},
    parameters={"rate": 0.4, "damping": 0.8, "n": 1.3},
    start={"x": "0.1*rate^n", "y": 0, "z": "log(1 + rate)"},
    observable="x",
)
THREE_LETTERS = kf.Model(
    **kf.load_model("rossler").to_dict()
    | {"events": [{"maximum": "x", "where": f"x > {least}", "symbol": least} for least in (8, 5, -99)]}
)
DOUBLING = kf.Model(
    map={"x": "mod(a*x, 1)"},
    parameters={"a": 1.9},
    start={"x": 0.3},
    events=[{"where": "x > 0.5", "symbol": 1}, {"symbol": -1}],
)
KINDS = {
    "log, pow and atan": (FUNCTIONS, {"length": 30}),
    "verify": ("lorenz", {"length": 70, "verify": True}),
    "extended": ("lorenz", {"length": 70, "refine": True}),
    "a long word": ("lorenz", {"length": 701}),
    "a long word of three letters": (THREE_LETTERS, {"length": 333}),
    "a long word of a map": ("henon3d", {"length": 4200, "verify": True}),
    "the simplest map": (DOUBLING, {"length": 64}),
    "both separatrices": ("chua", {"length": 9, "separatrix": "both"}),
    "winding": ("lorenz", {"length": 9, "rule": "winding"}),
    "a section from a start": (
        "lorenz",
        {"rule": "section", "section": "z - r", "start": ["r/9", 1, 1], "precision": "draft", "max_time": 9},
    ),
    "a saddle that moves": (hard_model("harvest"), {"length": 9, "max_steps": 2000}),
    "backward": ("duffing", {"length": 3, "backward": True}),
    "XPPAUT": (kf.load_model(DATA / "models/morris_lecar.ode", observable="V"), {"length": 5, "max_steps": 2000}),
}


def points_around(model, count=70, spread=0.3):
    """More points than the stand-in has threads, and no multiple of a warp."""
    random = np.random.default_rng(0)
    varied = list(model.parameters.items())[:2]
    return {name: value * random.uniform(1 - spread, 1 + spread, count) for name, value in varied}


def assert_same_on_both(model, points, **settings):
    on_cpu = kf.kneadings(model, points, **settings)
    assert kf.kneadings(model, points, **settings, device="gpu").identical(on_cpu)
    return on_cpu


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_models())
@pytest.mark.sampled(8)
def test_each_built_in_model(gpu, name):
    model = kf.load_model(name)
    assert assert_same_on_both(model, points_around(model)).symbols.any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sampled(8)
def test_each_kind_of_word(gpu, kind):
    model, settings = KINDS[kind]
    model = model if isinstance(model, kf.Model) else kf.load_model(model)
    points = points_around(model, spread=0.3) | ({"r": np.linspace(0.5, 170, 70)} if "r" in model.parameters else {})
    assert assert_same_on_both(model, points, **settings).symbols.any()


@pytest.mark.slow
def test_whole_and_fractional_exponents_in_one_call(gpu):
    assert_same_on_both(FUNCTIONS, {"n": [1.3, 2, 1.5, 2]}, length=9)


@pytest.mark.slow
def test_the_lasers_longest_series_spill_only_to_shared_memory(stand_in, assembled):
    laser = kf.Model(**kf.load_model("laser").to_dict() | {"name": "compiled anew"})
    kf.kneadings(laser, length=5, device="gpu")
    spilling = [report for report in assembled if "bytes smem" in report]
    assert spilling
    assert all(" 0 bytes spill stores" in report for report in spilling)


def test_no_point_and_one_point(gpu):
    assert assert_same_on_both("henon3d", {"M1": []}).sizes["point"] == 0
    assert_same_on_both("henon3d", None)


def test_orbits_that_are_interrupted_at_every_step(gpu, monkeypatch):
    monkeypatch.setattr(lanes, "_CALL_SECONDS", 1e-9)
    assert_same_on_both("lorenz", {"r": np.linspace(10, 60, 70)}, length=5)


@pytest.mark.parametrize("kind", ["verify", "extended", "a long word", "a long word of a map", "a saddle that moves"])
@pytest.mark.slow
def test_the_memory_on_a_card_is_bounded_and_given_back(stand_in, monkeypatch, kind):
    model, settings = KINDS[kind]
    model = model if isinstance(model, kf.Model) else kf.load_model(model)
    limit = 100 * working_bytes(model, KneadingSettings(**settings))
    monkeypatch.setattr(target, "MOST_BYTES", limit)
    stand_in.card.most_bytes = 0
    points = points_around(model, 300) | ({"r": np.linspace(20, 170, 300)} if "r" in model.parameters else {})
    assert_same_on_both(model, points, **settings, workers=3)
    assert limit / 2 < stand_in.card.most_bytes <= limit
    assert not stand_in.card.allocations


def test_python_cannot_reach_records_on_a_card(gpu):
    records = Layout(Record).empty(3, gpu)
    with pytest.raises(AssertionError, match="cannot reach"):
        records.signal  # noqa: B018
    with pytest.raises(AssertionError, match="only kernels"):
        records.values[0]


LOGISTIC = kf.Model(map={"x": "r*x*(1 - x)"}, parameters={"r": 3.4}, start=[0.3])
BRIEF = {"min_turns": 128, "max_turns": 256}


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "model", "settings"),
    [
        (kf.lyapunov, "rossler", {"time": 100, "transient": 50, "count": 3}),
        (kf.attractors, "rossler", BRIEF),
        (kf.attractors, LOGISTIC, BRIEF | {"starts": 4, "box": {"x": (0.1, 0.9)}}),
        (kf.attractors, LOGISTIC, BRIEF | {"follow": True}),
        (kf.kneadings, "rossler", {"critical": {"maximum": "y"}, "length": 5}),
        (kf.attractors, "izhikevich", BRIEF | {"means": {"duty": "v > -50"}}),
        long(kf.lyapunov, "izhikevich", {"count": 2}),
        long(kf.attractors, "izhikevich", BRIEF | {"follow": True}),
        long(kf.kneadings, LOGISTIC, {"critical": {"maximum": "x"}}),
        long(kf.lyapunov, "lorenz", {"time": 20, "angle": True}),
        long(kf.lyapunov, "henon3d", {"count": 3}),
        long(kf.attractors, "duffing", BRIEF),
        long(kf.attractors, "lorenz84", BRIEF | {"starts": 4, "box": {"x": (-3, 3)}}),
    ],
)
def test_each_other_kind_of_scan(gpu, function, model, settings):
    model = model if isinstance(model, kf.Model) else kf.load_model(model)
    points = points_around(model, 20, spread=0.15)
    on_cpu = function(model, points, **settings)
    assert on_cpu.status.isin(VALID).any()
    assert function(model, points, **settings, device="gpu").identical(on_cpu)


def test_an_unknown_device_is_refused():
    with pytest.raises(kf.InputError, match="device: must be 'cpu' or 'gpu', not 'cuda'"):
        kf.kneadings("lorenz", device="cuda")
