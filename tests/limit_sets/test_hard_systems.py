"""Slow, weakly chaotic, symmetric and stiff systems. The right values are exact, or from SciPy or a plain loop."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow import Attractor, Status
from tests.support import ROOT, ordinary_model


def test_a_bursting_map_has_one_attractor_whose_range_holds_its_spikes():
    rulkov = ordinary_model("rulkov")
    result = kf.attractors(rulkov)
    assert result.minimum < -2.1
    assert result.maximum == pytest.approx(1.5, abs=5e-3)
    box = {"x": (-2, 1), "y": (-3.2, -2.5)}
    result = kf.attractors(rulkov, {"alpha": 3.9, "sigma": -0.7}, starts=16, box=box).isel(rank=0)
    assert result.coexisting == 1
    np.testing.assert_allclose([result.minimum, result.maximum], [-3.703, 1.228], atol=5e-3)


def test_weak_chaos_is_no_torus_and_a_slow_torus_has_its_whole_range():
    points = {"h": [0.02, 0.01], "lambda": [0.35, -2]}
    chaos, torus = (kf.attractors(ordinary_model("torus_map"), points).isel(point=each) for each in range(2))
    assert chaos.attractor == Attractor.CHAOS
    assert chaos.exponent == pytest.approx(0.0013, rel=0.4)
    assert torus.attractor == Attractor.TORUS
    assert 0 < abs(torus.exponent) < 1e-4
    np.testing.assert_allclose([torus.minimum, torus.maximum], [-5.45, 5.50], atol=5e-3)


def test_an_orbit_that_leaves_for_infinity_has_escaped_in_both_kinds_of_scan():
    point = {"h": 0.07141414141414142, "lambda": -1.545454545454545}
    assert kf.attractors(ordinary_model("torus_map"), point).status == Status.ESCAPED
    assert kf.lyapunov(ordinary_model("torus_map"), point, time=1e4).status == Status.ESCAPED


def test_chaos_that_ends_the_average_beside_a_cycle_is_chaos_in_both_kinds_of_scan():
    point = {"a": 0.34956356587728465, "c": 6.561669462958072}
    for scan in (kf.attractors, kf.lyapunov):
        assert scan("rossler", point).attractor == Attractor.CHAOS


@pytest.mark.parametrize("time", [1e4, 1e6])
def test_more_time_does_not_take_a_verdict_away(time):
    result = kf.lyapunov(ordinary_model("henon_3d"), {"A": -1.25, "C": 0.66}, count=3, transient=5000, time=time)
    assert result.attractor == Attractor.TORUS


@pytest.mark.parametrize(
    ("name", "point", "period"),
    [
        ("generator", {"w0": 4.285714285714286, "lambda": 0.8589743589743586}, 1.41007853),
        ("crawl_by", {"K": 30}, 165.571924),
        ("coupled_pendula", {}, 1.5738797),
    ],
)
def test_a_cycle_is_found_however_stable_near_a_saddle_or_wound(name, point, period):
    result = kf.attractors(ordinary_model(name), point)
    assert result.attractor == Attractor.CYCLE
    assert result.period == pytest.approx(period, rel=1e-7)


def test_exponents_take_a_cycle_that_passes_a_saddle_for_one():
    assert kf.lyapunov(ordinary_model("crawl_by"), {"K": 30}).attractor == Attractor.CYCLE


def test_equilibria_with_a_free_phase_are_equilibria():
    pump = np.linspace(0.2, 2, 10)
    result = kf.attractors(ordinary_model("free_phase"), {"P": pump})
    assert (result.attractor == Attractor.EQUILIBRIUM).all()
    np.testing.assert_allclose(result.maximum, pump, rtol=1e-7)
    assert (kf.lyapunov(ordinary_model("free_phase"), {"P": pump}).attractor == Attractor.EQUILIBRIUM).all()


def test_copies_under_a_common_shift_of_the_phases_count_as_one():
    box = {"a": (-3, 3), "b": (-3, 3), "u": (-12, 12), "v": (-12, 12)}
    result = kf.attractors(ordinary_model("two_machines"), starts=32, box=box)
    assert result.coexisting == 2
    assert set(result.attractor.values[:2]) == {Attractor.EQUILIBRIUM, Attractor.CYCLE}


def test_copies_under_a_rotation_count_as_one():
    result = kf.attractors(ordinary_model("free_phase"), starts=8, box={"E_re": (-1, 1), "E_im": (-1, 1)})
    assert result.coexisting == 1
    assert result.status[0] == Status.CAPTURED


def test_the_orbits_of_a_conservative_system_are_said_to_be_a_family():
    pendulum = kf.Model(equations={"x": "y", "y": "-w*sin(x)"}, parameters={"w": 1}, start=[1, 0])
    result = kf.attractors(pendulum, starts=8, box={"x": (0.2, 2)})
    assert (result.status == Status.FAMILY).all()
    assert (result.attractor == Attractor.CYCLE).all()


@pytest.mark.parametrize("name", ["van_der_pol", pytest.param("oregonator", marks=pytest.mark.long)])
def test_a_stiff_system_is_told_that_stiffness_is_the_cause(name):
    assert kf.attractors(ordinary_model(name)).status == Status.STALLED
    assert "stiff" in Status.STALLED.explanation
    assert "stiff" in (ROOT / "README.md").read_text()
