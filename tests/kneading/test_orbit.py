import numpy as np
import pytest

import kneadflow as kf
from kneadflow.words.packing import to_text
from tests.support import toy, word


def test_the_homoclinic_orbit_of_duffing():
    orbit = kf.orbit(toy({"x": "y", "y": "x - x^3"}), length=1)
    np.testing.assert_allclose(orbit.event_state, [[2**0.5, 0]], atol=1e-12)
    np.testing.assert_allclose(orbit.observable, 2**0.5 / np.cosh(orbit.time - orbit.event_time[0]), atol=1e-12)


@pytest.mark.parametrize("rule", ["turning_point", "winding"])
def test_it_is_the_orbit_of_the_scan_even_deep_in_chaos(rule):
    assert (
        to_text(kf.orbit("lorenz", {"r": 45}, length=150, rule=rule).symbols)
        == word("lorenz", {"r": 45}, length=150, rule=rule)[0]
    )


def test_it_stops_at_capture_unless_a_time_is_given():
    assert kf.orbit("lorenz", {"r": 1.2}).status == kf.Status.CAPTURED
    assert kf.orbit("lorenz", {"r": 10}, time=80).time[-1] == pytest.approx(80)
    with pytest.raises(kf.KneadflowError, match="no saddle"):
        kf.orbit("lorenz", {"r": 0.5})


def test_the_cusp_map_pairs_the_true_maxima():
    maxima = kf.orbit("lorenz", time=60, rule="section", section="x*y - b*z", direction="falling")
    cusp = kf.cusp_map(maxima)
    exact = maxima.event_state.sel(variable="z").values
    np.testing.assert_allclose([cusp.maximum, cusp.next_maximum], [exact[:-1], exact[1:]], atol=1e-6)
    assert cusp.maximum[cusp.next_maximum.argmax("turn")] == pytest.approx(38.5, abs=0.5)  # Lorenz (1963), Fig. 4
