import json

import pytest

import kneadflow as kf
from tests.support import DATA


def test_a_diagram_of_format_1_opens_whole(tmp_path):
    path = DATA / "diagrams" / "loop-1.json"
    diagram = kf.open_diagram(path)
    assert diagram.points[0].parameters["r"] == pytest.approx(13.926557408)
    diagram.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("hopf", {}, "near: is missing"),
        ("hopf", {"near": {"r": 99, "sigma": 10}}, "outside the region"),
        ("homoclinic", {"word": "+(-)"}, "does not name such an orbit"),
        ("homoclinic", {"word": "+", "marks": {"b": 1}}, "take r or sigma"),
        ("cycles", {"near": {"r": 20}}, "varies x alone"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(kind, keys, message):
    with pytest.raises(kf.InputError, match=message):
        kf.bifurcation_curve("lorenz", kind, x="r=10:30", y="sigma=5:20", **keys)


def test_a_diagram_is_shown_in_one_line():
    assert repr(kf.Diagram("m", ["a", "b"], {})) == "<Diagram of m over a and b, with 0 curves and 0 points>"
