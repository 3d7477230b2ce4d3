"""Cycles of slow-fast flows, whose parameters stand still while they explode."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kneadflow as kf


@pytest.mark.parametrize("eps", [0.02, 0.01])
def test_a_branch_passes_through_van_der_pols_explosion(eps):
    equations = {"x": "(y - x^3/3 + x)/eps", "y": "a - x"}
    model = kf.Model(equations=equations, parameters={"a": 0.95, "eps": eps}, start=[0.1, 0])
    (branch,) = kf.bifurcation_curve(model, "cycles", x="a=0.9:1.1", near={"a": 0.95}).curves
    assert sorted(branch.ends) == ["edge of the window", "the cycle shrank to an equilibrium"]
    maximal_canard = np.argmax(branch.columns["period"])
    # This is the series of Zvonkin and Shubin (1984).
    expected = 1 - eps / 8 - 3 * eps**2 / 32 - 173 * eps**3 / 1024
    assert branch.columns["a"][maximal_canard] == pytest.approx(expected, abs=eps**4)


def test_a_curve_of_folds_runs_along_fitzhugh_nagumos_canards():
    equations = {"v": "v - v^3/3 - w + I", "w": "eps*(v + 0.7 - 0.8*w)"}
    model = kf.Model(equations=equations, parameters={"I": 0.5, "eps": 0.08}, start=[0, 0])
    (curve,) = kf.bifurcation_curve(
        model, "cycle_fold", x="I=0:2", y="eps=0.02:0.3", near={"I": 0.4, "eps": 0.08}
    ).curves
    assert curve.ends == ["edge of the window"] * 2

    def keeps_firing(current):
        def rates(_, state):
            v, w = state
            return v - v**3 / 3 - w + current, 0.02 * (v + 0.7 - 0.8 * w)

        orbit = solve_ivp(rates, (0, 900), [2, 0], "LSODA", rtol=1e-11, atol=1e-12)
        return orbit.y[0, orbit.t > 500].max() > 1

    fold = curve.columns["I"][np.argmin(curve.columns["eps"])]
    assert [keeps_firing(fold + offset) for offset in (-1e-7, 1e-7)] == [False, True]
