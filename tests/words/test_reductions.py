import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kneadflow as kf
from kneadflow.words.packing import to_text

WORDS = st.text("+-", min_size=2, max_size=60)


def whole(text):
    return {"window": (0, len(text))}


@pytest.mark.parametrize("length", [50, 500])
def test_a_map_of_constant_slope_has_entropy_ln_s(length):
    slopes = np.linspace(1.45, 2, 221)
    np.testing.assert_allclose(kf.entropy(kf.lorenz_map(-1, slopes, 1, length)), np.log(slopes), atol=1e-6, rtol=0)


@pytest.mark.parametrize("block", ["+", "+-", "++--", "+--+-++-"])
@pytest.mark.parametrize("length", [49, 50, 51, 52, 999])
def test_a_word_with_no_true_zero_has_no_entropy(block, length):
    assert kf.entropy((block * length)[:length]) == 0


def test_the_golden_mean_shift_and_its_mirror_image():
    golden = np.log((1 + 5**0.5) / 2)
    np.testing.assert_allclose([kf.entropy("+--" * 30), kf.entropy("-++" * 30)], golden, atol=1e-12)


@given(WORDS.map("+".__add__))
def test_entropy_against_all_roots(text):
    symbols = np.array([1 if letter == "+" else -1 for letter in text])
    q = np.linspace(0.5, 0.999, 20_000)
    lowest = (np.polyval(symbols[::-1], q) + q ** len(text) / (1 - q)).min()
    entropy = kf.entropy(text).item()
    if abs(lowest) > 1e-6:
        assert (entropy > 0) == (lowest < 0)
    if entropy > 0:
        assert np.abs(np.roots(symbols[::-1]) - np.exp(-entropy)).min() < 1e-7


def test_the_unimodal_series_takes_running_products():
    assert kf.kneading_invariant("+--+-", unimodal=True) == kf.kneading_invariant("+-++-")


def test_short_words():
    assert kf.short_word([[1, -1, 1, 1], [1, 0, 0, 0]], window=(0, 3)).values.tolist() == [0b101, -1]


@given(WORDS | st.builds(lambda block, n: (block * 40)[:n], st.text("+-", min_size=1, max_size=9), st.integers(2, 40)))
def test_period_and_block_against_the_definition(text):
    period = next((p for p in range(1, len(text) // 2 + 1) if text[p:] == text[:-p]), 0)
    rotations = [text[start : start + period] for start in range(period)]
    block = max(rotations, default="")  # in ASCII, + is before −
    tail = kf.periodic_tail(text, **whole(text))
    assert (tail.period, to_text(tail.block).rstrip("0")) == (period, block)


def test_the_example_of_lempel_and_ziv():
    text = "0001101001000101".replace("0", "-").replace("1", "+")
    assert kf.complexity(text, **whole(text)) == 6


@given(WORDS)
def test_complexity_against_the_definition(text):
    phrases = 0
    start = 0
    while start < len(text):
        end = start + 1
        while end <= len(text) and text[start:end] in text[: end - 1]:
            end += 1
        phrases = phrases + 1
        start = end
    assert kf.complexity(text, **whole(text)) == phrases


def test_reductions_of_a_store_are_lazy_and_equal_those_in_memory(store):
    scan = kf.open_scan(store, max_points=21)  # which keeps the chunks even of a small one
    for reduction in (kf.kneading_invariant, kf.entropy, kf.short_word, kf.periodic_tail, kf.complexity):
        assert reduction(scan).chunksizes["r"] == (8, 8, 5)
        assert reduction(scan).equals(reduction(scan.compute()))


def test_the_papers_lorenz_map():
    orbit = kf.lorenz_map(mu=-0.06, A=0.7, nu=0.65, length=3)
    np.testing.assert_allclose(orbit.iterates, [0, -0.06, 0.06 - 0.7 * 0.06**0.65])
    assert to_text(kf.lorenz_map(-1, 1, 1, length=4).symbols) == "+-00"
