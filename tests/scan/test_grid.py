import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kneadflow import InputError
from kneadflow.scan.grid import Partition
from kneadflow.settings.ranges import Axis


@given(st.integers(1, 90), st.integers(1, 90), st.none() | st.integers(1, 100))
def test_chunks_cover_each_point_once(rows, columns, side):
    partition = Partition.of((rows, columns), side)
    covered = np.zeros((rows, columns))
    for index in partition:
        covered[partition.region(index)] += 1
    assert (covered == 1).all()


@pytest.mark.parametrize(
    ("text", "values"), [("r=1:2:3", [1, 1.5, 2]), ("r = 8/2 : −4 : 3", [4, 0, -4]), ("r=1e-2:1:3:log", [0.01, 0.1, 1])]
)
def test_an_axis_includes_both_ends(text, values):
    np.testing.assert_allclose(Axis.checked(text).values, values)


@pytest.mark.parametrize("text", ["r=1:1:5", "r=1:2", "r=1:2:0", "r=1:2:1", "r=1:2:2.5", "r=0:1:5:log", "r=nan:1:5"])
def test_a_bad_axis_is_refused(text):
    with pytest.raises(InputError):
        Axis.checked(text)
