import pickle

import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp

import kneadflow as kf
from kneadflow.models.numeric import numeric
from tests.support import final_state, ordinary_model


def test_the_dimer_follows_its_complex_equations():
    def rates(_, z):
        return -z + 1j * (-5 + abs(z) ** 2) * z + 2j * z[::-1] + 4

    model = kf.load_model(ordinary_model("dimer"))
    assert model.variables == ("A_re", "A_im", "B_re", "B_im")
    expected = solve_ivp(rates, (0, 2), [1 + 2j, 0.5], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    for start in ({"A": "1 + 2i", "B": 0.5}, [1 + 2j, 0.5], {"A_re": 1, "A_im": 2, "B": 0.5}, [1, 2, 0.5, 0]):
        assert final_state(model, 2, start=start) == pytest.approx(expected.view(float), abs=1e-9)
    assert pickle.loads(pickle.dumps(model)) == kf.Model(**model.to_dict()) == model


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("conj(z)*z^3/(1 + i)", lambda z: z.conjugate() * z**3 / (1 + 1j)),
        ("re(z^-2) + i*im(exp(z))", lambda z: (z**-2).real + 1j * np.exp(z).imag),
        ("sqrt(z) + log(z) + z^i", lambda z: np.sqrt(z) + np.log(z) + z**1j),
        ("tan(z) + tanh(z)", lambda z: np.tan(z) + np.tanh(z)),
        ("if(abs(z) > 1, 1/z, z_im*i)", lambda z: np.where(abs(z) > 1, 1 / z, z.imag * 1j)),
        ("1/(1 + e^(i*z))", lambda z: 1 / (1 + np.exp(1j * z))),
    ],
)
def test_expressions_agree_with_numpy(text, function):
    model = kf.Model(complex="z", equations={"z": "w"}, definitions={"w": text}, start=[1])
    states = np.random.default_rng(0).normal(size=(50, 2))
    found = numeric(model, model.field)(states, np.empty(0))
    np.testing.assert_allclose(found.view(complex), function(states.view(complex)), rtol=1e-10)


def test_a_scan_names_the_real_variables(tmp_path):
    events = [{"maximum": "re(z)", "symbol": 1}]
    model = kf.Model(complex=["z"], equations={"z": "(m + i - |z|^2)*z"}, parameters={"m": 1}, start=[1], events=events)
    states = kf.run_scan(model, x="m=1:4:2", out=tmp_path / "hopf.zarr").event_state
    assert states.sel(variable="z_re").values[:, -1] == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"complex": None}, "list the complex variables under `complex`"),
        ({"complex": ["A", "C"]}, "'C' has no equation"),
        ({"complex": ["A"]}, r"equations.B: is complex, and must be real; take re"),
        ({"observable": "max(A, 0)"}, "observable: compares complex values"),
        ({"saddle": {"A": 1, "A_re": 1, "B": 1}}, "gives both A and a part"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(kf.InputError, match=message):
        kf.Model(**yaml.safe_load(ordinary_model("dimer").read_text()) | changes)


@pytest.mark.parametrize("text", ["tan(tan(tan(tan(tan(A)))))", "((A+1)^64+i)^64"])
def test_an_expression_whose_parts_would_be_huge_is_refused(text):
    with pytest.raises(kf.InputError, match=r"equations\.A: is too large once written in real and imaginary parts"):
        kf.Model(equations={"A": text}, complex=["A"], start={"A": 0.1})
