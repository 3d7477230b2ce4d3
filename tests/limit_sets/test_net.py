"""A seeded part of the net: published systems at random points, against a long and plain integration in C."""

import shutil

import pytest

import kneadflow as kf
from benchmarks.net.comparison import grade_points
from benchmarks.net.reference import load_systems

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="the reference needs gcc")

SYSTEMS = load_systems()
QUICK = list(SYSTEMS)[::11]


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in SYSTEMS]
)
def test_no_firm_verdict_is_wrong(name):
    for grades in grade_points(SYSTEMS[name], 6, 0, kf.attractors, kf.lyapunov):
        assert set(grades) <= {"right", "undecided", "unclear"}
        assert "right" in grades
