"""Several attractors at one point: from many starts, in sweeps, and as basins."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow import Attractor, Status

CUBE = dict.fromkeys("xyz", (-3, 3))
LORENZ_BOX = {"x": (-15, 15), "y": (-15, 15), "z": (15, 32)}
CUSP = kf.Model(equations={"x": "h + k*x - x^3"}, parameters={"h": 0, "k": 3}, start=[0.1])


def test_the_three_attractors_of_lorenz84_have_their_published_shares():
    """The shares are those in the tests of Attractors.jl, and are rough."""
    result = kf.attractors("lorenz84", starts=500, box=CUBE)
    assert result.coexisting == 3
    shares = dict(zip(result.attractor.values[:3], result.share.values, strict=False))
    expected = {Attractor.EQUILIBRIUM: 0.645, Attractor.CHAOS: 0.18, Attractor.CYCLE: 0.175}
    assert shares == pytest.approx(expected, abs=0.05)
    assert (np.diff(result.share) <= 0).all()
    assert (result.attractor[3:] == Attractor.NONE).all()


def test_two_starts_of_lorenz84_differ_on_a_fifth_of_its_plane():
    forcing, contrast = np.meshgrid(np.linspace(6.6, 7.2, 30), np.linspace(1.25, 1.45, 30))
    one, other = (kf.attractors("lorenz84", {"F": forcing, "G": contrast}, start=[x, 1, 0]).attractor for x in (2, -2))
    assert (one != other).mean() == pytest.approx(0.22, abs=0.04)


def test_lorenz_has_three_attractors_only_between_the_crisis_and_the_hopf_point():
    result = kf.attractors("lorenz", {"r": [0.5, 15, 23, 24.1, 24.4, 25, 28]}, starts=400, box=LORENZ_BOX)
    assert result.coexisting.values.tolist() == [1, 2, 2, 3, 3, 1, 1]


@pytest.mark.parametrize(("r", "kind"), [(260, Attractor.CYCLE), (212, Attractor.CHAOS)])
def test_mirror_images_are_two_even_if_the_observable_is_blind_to_them(r, kind):
    result = kf.attractors("lorenz", {"r": r}, "z", starts=40, box={"x": (-40, 40), "y": (-40, 40), "z": (150, 300)})
    assert (result.coexisting, result.attractor.values[:2].tolist()) == (2, [kind, kind])
    assert result.maximum[0] == pytest.approx(result.maximum[1].item(), rel=0.01)


@pytest.mark.parametrize("starts", [2, 30])
def test_samples_of_one_torus_or_one_chaos_are_one(starts):
    box = {"x": (0.3, 0.8), "y": (2, 3)}
    result = kf.attractors("brusselator", {"A": [0.005, 0.08], "omega": [0.6, 0.852]}, starts=starts, box=box)
    assert result.attractor.values[:, 0].tolist() == [Attractor.TORUS, Attractor.CHAOS]
    assert result.coexisting.values.tolist() == [1, 1]


def test_shares_are_those_of_the_box_and_escapes_have_none():
    result = kf.attractors(CUSP, starts=200, box={"x": (-1, 3)})
    np.testing.assert_allclose(result.share[:2], [0.75, 0.25], atol=0.01)
    np.testing.assert_allclose(result.maximum[:2], [3**0.5, -(3**0.5)])
    blowing_up = kf.Model(equations={"x": "x^2 - a"}, parameters={"a": 1}, start=[0])
    result = kf.attractors(blowing_up, {"a": [1, -1]}, starts=100, box={"x": (0, 2)})
    assert result.coexisting.values.tolist() == [1, 0]
    assert result.share[0, 0] == pytest.approx(0.5, abs=0.02)
    assert result.status[1, 0] == Status.ESCAPED


@pytest.mark.parametrize("step", [1, -1])
def test_sweeps_jump_at_the_folds_whichever_way_the_axis_runs(step):
    h = np.linspace(-3, 3, 60)[::step]
    result = kf.attractors(CUSP, {"h": h}, follow=True)
    np.testing.assert_array_equal(result.maximum.sel(direction="up") > 0, h > 2)
    np.testing.assert_array_equal(result.maximum.sel(direction="down") > 0, h > -2)


def test_a_sweep_leaves_an_equilibrium_that_has_become_unstable():
    k = np.linspace(-1, 1, 40)
    result = kf.attractors(CUSP, {"k": k}, follow=True)
    np.testing.assert_allclose(abs(result.maximum.sel(direction="up")), np.sqrt(np.maximum(k, 0)), atol=1e-9)


def test_a_forced_sweep_keeps_to_its_branch_of_the_resonance():
    """Harmonic balance puts the folds of this oscillator at the frequencies 1.16 and 1.46."""
    model = kf.Model(equations={"x": "y", "y": "0.1*cos(w*t) - y/20 - x - x^3*0.8"}, parameters={"w": 1}, start=[0, 0])
    w = np.linspace(0.9, 1.7, 81)
    up, down = kf.attractors(model, {"w": w}, follow=True).maximum.values.T
    differing = w[up - down > 0.1]
    assert (differing.min(), differing.max()) == (pytest.approx(1.16, abs=0.03), pytest.approx(1.46, abs=0.03))


def test_basins_have_a_colour_for_each_attractor():
    x, y = np.meshgrid(np.linspace(-40, 40, 24), np.linspace(-40, 40, 24))
    fields = kf.load_model("lorenz").to_dict()
    fields["parameters"] |= {"x0": 0, "y0": 0}
    model = kf.Model(equations=fields["equations"], parameters=fields["parameters"], start=["x0", "y0", "r"])
    for r, labels in ((260, "cycle"), (212, "chaos")):
        ax = kf.plot_scan(kf.attractors(model, {"x0": x, "y0": y, "r": r}, "z"))
        assert [text.get_text()[:8] for text in ax.get_legend().texts] == [f"1: {labels}", f"2: {labels}"]
        image = ax.images[0].get_array()
        assert (image != image[::-1, ::-1]).any(-1).mean() > 0.95
