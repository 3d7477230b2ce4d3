from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kneadflow as kf
from kneadflow.words.series import kneading_series


@pytest.mark.parametrize(("text", "value"), [("+" * 50, 2), ("+" + "-" * 49, 0), ("+--" + "+" * 47, 0.5)])
def test_the_papers_worked_values(text, value):
    assert abs(kf.kneading_invariant(text, 0.5).item() - value) == 2.0**-49  # the truncated tail


@given(st.lists(st.sampled_from([-1, 1]), min_size=1, max_size=80), st.floats(0.01, 0.99))
def test_agrees_with_exact_arithmetic(symbols, q):
    exact = sum(symbol * Fraction(q) ** n for n, symbol in enumerate(symbols))
    assert kf.kneading_invariant(symbols, q).item() == pytest.approx(float(exact), abs=1e-13)


def test_a_window_starts_again_at_weight_one():
    assert kf.kneading_invariant("++-+-", [0.5, 0.25], window=(2, 4)).values.tolist() == [-0.5, -0.75]


def test_no_word_has_no_value():
    assert np.isnan(kf.kneading_invariant("000"))


@pytest.mark.parametrize("arguments", [{"q": 1}, {"q": 0}, {"q": np.nan}, {"window": (2, 9)}, {"window": (1, 1)}])
def test_refuses_what_has_no_meaning(arguments):
    with pytest.raises(kf.InputError):
        kf.kneading_invariant("+--", **arguments)


@pytest.mark.parametrize("shape", [(7,), (0, 7), (1500, 7), (3, 401, 7)])
def test_any_array_of_words_is_summed_word_by_word(shape):
    symbols = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), shape)
    expected = symbols @ 0.5 ** np.arange(7)
    np.testing.assert_array_equal(kneading_series(symbols, [0.5], unimodal=False)[..., 0], expected)


@pytest.mark.parametrize("length", [1, 7, 50])
def test_many_words_are_summed_with_the_bits_of_a_few(monkeypatch, length):
    symbols = np.random.default_rng(0).integers(-2, 3, (3, 70, length), np.int8)
    few = kneading_series(symbols, [0.3, 0.9], unimodal=False)
    monkeypatch.setattr("kneadflow.words.series._LEAST_COMPILED", 0)
    np.testing.assert_array_equal(kneading_series(symbols, [0.3, 0.9], unimodal=False), few)
