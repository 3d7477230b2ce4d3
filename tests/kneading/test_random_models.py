"""A quick sample of the random models. `python -m benchmarks random_models` runs thousands."""

import numpy as np
import pytest

from kneadflow import Status
from tests.random_models import Family, judge_states, judge_words


@pytest.mark.parametrize("seed", [3, 14, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (8, 12))])
@pytest.mark.sampled(1)
def test_each_word_is_right_or_has_a_status(seed):
    status, converged, robust, trusted, right = judge_words(Family.drawn(seed, 12))
    assert (right >= robust).all()
    assert (right >= np.minimum(trusted, converged)).all()
    assert np.isin(status, (Status.COMPLETE, Status.CAPTURED)).mean() > 0.7
    assert robust.mean() > 20


def test_exponents_and_shooting_follow_the_true_orbit():
    for errors, allowed in zip(judge_states(Family.drawn(3, 12)), (1e-5, 1e-9), strict=True):
        assert np.isfinite(errors).mean() > 0.7
        assert np.nanmax(errors) < allowed
