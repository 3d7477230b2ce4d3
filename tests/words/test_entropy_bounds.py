"""What a short word says of the entropy, and what it leaves open."""

import numpy as np
import pytest

import kneadflow as kf
from tests.support import ordinary_model


def test_a_low_entropy_is_found_from_50_symbols():
    """They pair up twice, which leaves 13 symbols to fix three digits."""
    assert kf.entropy(kf.kneadings(ordinary_model("low_entropy"))).item() == pytest.approx(np.log(1.15), abs=1e-3)
    words = kf.kneadings("shimizu_morioka", {"alpha": 0.52069, "lambda": 0.64828})
    assert kf.entropy(words).item() == pytest.approx(0.14004, abs=1e-3)


@pytest.mark.parametrize("length", [5, 12, 50, 300])
def test_the_bound_holds_and_closes_in(length):
    """A map with the constant slope s has the entropy ln s."""
    slopes = np.random.default_rng(0).uniform(1.01, 2, 300)
    found = kf.entropy(kf.kneadings(ordinary_model("low_entropy"), {"s": slopes}, length))
    assert (found.at_most >= np.log(slopes) - 1e-9).all()
    assert (found.at_most >= found).all()
    assert (found.at_most - found).max() < 6 / length


def test_no_zero_differs_from_too_short_to_tell():
    found = kf.entropy(["+-", "+-" * 100])
    assert found.values.tolist() == [0, 0]
    assert found.at_most.values == pytest.approx([np.log(2), np.log(2) / 200], rel=0.5)


def test_a_block_in_parentheses_repeats():
    assert kf.entropy(["+(-)", "(+--)"]).values == pytest.approx(np.log([2, (1 + 5**0.5) / 2]))
    assert kf.kneading_invariant("+-(+)", 0.5).item() == pytest.approx(1)
    assert kf.periodic_tail("+(+--)").period == 3
