"""A seeded part of the net: published systems at random points, against a long and plain integration in C."""

import shutil
from functools import partial

import pytest

import kneadflow as kf
from benchmarks.net.comparison import grade_points
from benchmarks.net.reference import load_systems

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="the reference needs gcc")

SYSTEMS = load_systems()
QUICK = list(SYSTEMS)[::11]
# With the default settings these systems fail, for a reason that the manual gives among its limits.
SHORTFALLS = {
    "courbage": "the default time of `lyapunov` holds too few swings of the slow variable for any verdict",
    "injected_laser": "a chaotic transient outlasts the default `min_turns` of `attractors`",
    "upca": "a chaotic transient outlasts the default time of `lyapunov`",
}


def case(name):
    marks = [] if name in QUICK else [pytest.mark.long]
    if name in SHORTFALLS:
        marks.append(pytest.mark.xfail(reason=SHORTFALLS[name], raises=AssertionError, strict=True))
    return pytest.param(name, marks=marks)


def assert_no_firm_verdict_is_wrong(name, *computes):
    for grades in grade_points(SYSTEMS[name], 6, 0, *computes):
        assert set(grades) <= {"right", "undecided", "unclear"}
        assert "right" in grades


@pytest.mark.parametrize("name", [case(name) for name in SYSTEMS])
def test_no_firm_verdict_is_wrong(name):
    assert_no_firm_verdict_is_wrong(name, kf.attractors, kf.lyapunov)


@pytest.mark.long
@pytest.mark.parametrize("name", SHORTFALLS)
def test_a_longer_orbit_mends_each_shortfall(name):
    assert_no_firm_verdict_is_wrong(name, partial(kf.attractors, min_turns=4096), partial(kf.lyapunov, time=100_000))
