"""The angle that tells a Lorenz attractor from a quasi-attractor."""

import numpy as np
import pytest

import kneadflow as kf


def angles(model, points, time):
    return kf.lyapunov(model, points, time=time, angle=True).angle.values


def test_it_stays_open_on_a_lorenz_attractor():
    """Against Runge-Kutta runs of the same lengths, by the method of Kuptsov and Kuznetsov (2018)."""
    ratios = [
        *angles("lorenz", {"r": [26, 28, 30]}, 4000) / [0.19, 0.13, 0.08],
        *angles("shimizu_morioka", {"alpha": [0.4, 0.45], "lambda": [0.9, 0.85]}, 20_000) / [0.25, 0.24],
    ]
    assert np.abs(np.log(ratios)).max() < np.log(1.5)


def test_it_closes_past_the_line_of_hooks():
    assert angles("lorenz", {"r": [33, 35, 45]}, 100_000).max() < 0.02  # just past the line, tangencies are rare
    assert angles("shimizu_morioka", {"alpha": [0.35, 0.3], "lambda": [0.75, 0.8]}, 20_000).max() < 0.02


@pytest.mark.parametrize("others", [0, 1, 2])
def test_a_map_whose_angle_is_known_exactly(others):
    """In u = x - c y the map is a tent, and y contracts along (c, 1), which meets the x axis at atan(1/c)."""
    law = {"x": "1 - 1.9*abs(x - c*y) + c*y/20", "y": "y/20"} | {f"z{at}": f"z{at}/2" for at in range(others)}
    model = kf.Model(map=law, parameters={"c": 1}, start=[0.1] * len(law))
    np.testing.assert_allclose(angles(model, {"c": [0.5, 3]}, 500), np.arctan([2, 1 / 3]), rtol=1e-9)


def test_it_changes_no_exponent_and_is_given_only_for_chaos(tmp_path):
    scan = kf.run_scan("lorenz", x="r=10:28:2", y="sigma=10:10:1", lyapunov={"angle": True}, out=tmp_path / "s.zarr")
    plain = kf.lyapunov("lorenz", scan)
    assert (scan.exponents.equals(plain.exponents), scan.kneadflow_format) == (True, 2)
    assert np.isnan(scan.angle.values[0]).tolist() == [True, False]
    assert [text.get_text() for text in kf.plot_scan(scan, show="angle").get_legend().texts] == ["no chaos found"]
    with pytest.raises(kf.InputError, match="has no angle"):
        kf.plot_scan(plain, show="angle")


def test_there_is_none_if_the_strongest_contraction_rotates():
    law = {"x": "1 - 1.9*abs(x)", "y": "(0.6*y - 0.8*z)/5", "z": "(0.8*y + 0.6*z)/5"}
    assert np.isnan(angles(kf.Model(map=law, start=[0.1] * 3), None, 2000))
