"""The picture of the entropy says what it is the entropy of, and where that does not describe the flow."""

import numpy as np

import kneadflow as kf
from kneadflow.orbits.saddle_types import has_other_saddle
from kneadflow.plotting.scans import view_of
from tests.support import ordinary_model

MARK = "no Lorenz map has this saddle"


def test_a_saddle_is_told_from_a_focus_as_its_exact_eigenvalues_do():
    # The eigenvalues are u, −1 ± i√w and −c.
    equations = {"x": "u*x", "y": "-y + z", "z": "-w*y - z", "s": "-c*s"}
    model = kf.Model(equations=equations, parameters={"u": 1, "w": 1, "c": 1}, saddle=[0] * 4, observable="x")
    points = np.array([[1, 4, 2], [1, 4, 0.5], [1, -0.25, 2], [1, 0, 2], [1, -4, 2]], float)
    assert has_other_saddle(model, points).tolist() == [True, False, False, False, True]


def test_the_picture_marks_a_saddle_focus_and_leaves_the_lorenz_saddle():
    points = {"F": np.linspace(4.4, 4.6, 3), "Delta": np.linspace(6.7, 6.9, 4)[:, None]}
    words = kf.kneadings(ordinary_model("kerr_saddle"), points)
    for shown, given in ((words, {"show": "entropy"}), (kf.entropy(words), {})):
        painting = view_of(shown, given).painting
        assert MARK in painting.legend
        assert np.isnan(painting.amounts.values).all()
    painting = view_of(kf.kneadings("lorenz", {"r": np.linspace(25, 30, 4)}), {"show": "entropy"}).painting
    assert MARK not in painting.legend
    assert painting.bar.label.endswith("of a Lorenz map")
