"""The comparison that the paper's figures must pass is one that wrong figures fail."""

import pytest
from PIL import Image

from tests.likeness import FIGURES, assert_alike, gallery


@pytest.mark.parametrize("name", FIGURES)
def test_an_emptied_figure_and_another_figure_fail(name):
    expected = gallery(name)
    assert_alike(expected, expected)
    emptied = expected.copy()
    width, height = expected.size
    emptied.paste("white", (width // 5, height // 5, 4 * width // 5, 4 * height // 5))
    with pytest.raises(AssertionError, match="not drawn"):
        assert_alike(emptied, expected)
    with pytest.raises(AssertionError):
        assert_alike(gallery(FIGURES[FIGURES.index(name) - 1]).resize(expected.size, Image.Resampling.BOX), expected)
