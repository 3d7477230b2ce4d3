"""Graded accuracy."""

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.settings import KneadingSettings
from tests.support import MODELS, reference, system


def right(symbols, true):
    return np.cumprod(symbols.values == true.values, axis=-1).sum(-1)


@pytest.mark.parametrize("name", ["lorenz", "thomas"])
def test_the_stages_cover_a_word_and_only_ever_loosen(name):
    model = system(name)[0] if name == "thomas" else kf.load_model(name)
    for length in (*range(1, 320), 5000):
        stages = grades_of(model, KneadingSettings(length=length))
        assert [0, *(stage.stop for stage in stages)] == [*(stage.start for stage in stages), length]
        tolerances = [each.tolerance * each.factor**k for each in stages for k in range(each.stop - each.start)]
        assert (np.diff(np.log(tolerances)) > -1e-9).all()
        assert tolerances[0] < 1e-14


@pytest.mark.parametrize("name", MODELS)
def test_no_fewer_symbols_are_true(name):
    points = reference(name)[0]
    true, graded, uniform = (
        kf.kneadings(name, points, **keys).symbols for keys in ({"precision": "extended"}, {}, {"uniform": True})
    )
    assert right(graded, true).mean() >= right(uniform, true).mean()


def test_a_short_word_has_sharp_edges():
    """The loop `+-` is at r = 54.645952255, by bisection with heyoka."""
    symbols = kf.kneadings("lorenz", {"r": [54.645952254, 54.645952256]}, 3).symbols.values
    assert symbols[0, 2] == -symbols[1, 2]
