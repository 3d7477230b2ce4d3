"""Equations as people write them."""

import re

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser

import kneadflow as kf
from kneadflow.cli import main
from tests.support import DATA, word

REST = "parameters: {alpha: 0.45, lambda: 0.75}\nsaddle: {x: 0, y: 0, z: 0}\nobservable: x\n"
PLAIN = "equations:\n  x: y\n  y: x - lambda*y - x*z\n  z: -alpha*z + x^2\n" + REST


def loaded(tmp_path, text, name="model.yaml", **keys):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return kf.load_model(path, **keys)


def assert_same(model, name):
    usual = kf.load_model(name)
    assert [sympy.expand(one - other) for one, other in zip(model.field, usual.field, strict=True)] == [0] * 3
    assert (list(model.parameters.values()), model.saddle_guess) == (
        list(usual.parameters.values()),
        usual.saddle_guess,
    )
    assert kf.Model(**model.to_dict()) == model


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("z: -alpha", "z: - alpha"),
        ("z: -alpha*z + x^2", "z: [x*x - z]*alpha + (1 - alpha)*x^{2}; # a note"),
        *(("  x:", f"  {key}:") for key in ("dx/dt", "x'", "ẋ", "x′", r"\dot{x}", r"\frac{dx}{dt}", "xdot", "x'[t]")),
        ("  y: x", "  y' = x"),
        ("  y: x", "\ty: x"),
        ("  y: x", "  y:\tx"),
        ("  y: x", "  y:x"),
        ("x*z\n", "x(t) z[t],\n"),
        ("alpha*z", "α z"),
        ("{x: 0, y: 0, z: 0}", "[0, 0, 0]"),
        ("{x: 0, y: 0, z: 0}", "[0 0 0]"),
        ("{x: 0, y: 0, z: 0}", "(0, 0, 0)"),
        ("{alpha: 0.45, lambda: 0.75}", "{alpha=0.45, lambda = 7.5d-1}"),
        ("{alpha: 0.45, lambda: 0.75}", "{alpha:0.45, lambda -> 0.75}"),
        ("{alpha: 0.45, lambda: 0.75}", "alpha = 0.45; lambda = 0.75"),
        ("{alpha: 0.45, lambda: 0.75}", "\n  α = 0.45\n  λ = 0.75"),
        *(
            (PLAIN.removesuffix(REST), f"equations:{block}\n")
            for block in (
                "\n  x' = y\n  y' = x - lambda*y - x*z\n  z' = - alpha*z + x^2",
                "\n  dx/dt = y  # speed\n  dy/dt = x - lambda*y - x*z;\n  dz/dt = -alpha*z + x.^2;",
                "\r  x' = y\r  y' = x - lambda*y - x*z\r  z' = -alpha*z + x^2",
                "\n  - x' = y\n  - y' = x - lambda*y - x*z\n  - z' = -alpha*z + x^2",
                " |\n  x' = y\n  y' = x - lambda*y\n     - x*z\n  z' = -alpha*z + x^2",
                " {x: y, y: x - lambda*y - x*z, z: - alpha*z + x^2}",
                " ẋ = y, ẏ = x − λy − xz, ż = −αz + x².",
            )
        ),
    ],
)
def test_a_file_in_another_habit_is_the_same_model(tmp_path, old, new):
    assert old in PLAIN
    assert_same(loaded(tmp_path, PLAIN.replace(old, new)), "shimizu_morioka")


x, y, z, r, b, t = sympy.symbols("x y z r b t")
sigma = sympy.Symbol(r"\sigma", positive=True)
X, Y, Z = (sympy.Function(name)(t) for name in "xyz")


@pytest.mark.parametrize(
    "equations",
    [
        r"""\begin{align} \dot{x} &= \sigma \left( y - x \right), \\ \dot y &= x(r - z) - y, \\
        \frac{\mathrm{d}z}{\mathrm{d}t} &= xy - bz. \end{align}""",
        r"{x'[t] == \[Sigma] (y[t] - x[t]), y'[t] == r x[t] - y[t] - x[t] z[t], z'[t] == x[t] y[t] - b z[t]}",
        "dudt(1) = sigma*(u(2)-u(1));\ndudt(2) = r*u(1) - u(2) ...\n - u(1).*u(3); % note\ndudt(3) = u(1)*u(2)-b*u(3);",
        {x: sigma * (y - x), y: r * x - y - x * z, z: x * y - b * z},
        [sympy.Eq(X.diff(t), sigma * (Y - X)), sympy.Eq(Y.diff(t), r * X - Y - X * Z), (Z.diff(t), X * Y - b * Z)],
    ],
)
def test_lorenz_pasted_from_elsewhere(equations):
    parameters = {r: 28, "σ": np.int64(10), b: sympy.Rational(8, 3)}
    model = kf.Model(
        equations=equations,
        parameters=parameters,
        saddle=np.zeros(3),
        observable="u1" if "u(1)" in str(equations) else x,
    )
    assert_same(model, "lorenz")


def test_sympys_own_functions_and_conditions():
    kinked = sympy.Max(x, 0, y) + sympy.Abs(x) * sympy.Heaviside(y) + sympy.E * 0.1
    model = kf.Model(
        equations={x: y, y: kinked}, start=(1, 0), events=[{"maximum": x, "where": (x > 0) & (y < 1), "symbol": 1}]
    )
    written = kf.Model(equations={"x": "y", "y": "max(0, max(x, y)) + abs(x)*heaviside(y) + 0.1*exp(1)"}, start="1, 0")
    assert (model.field, len(model.triggers[0].condition[0])) == (written.field, 2)


def test_a_map_with_indices_and_a_function_of_ones_own():
    model = kf.Model(
        map=["x_{n+1} = f(x_n, a) + y[n]", "y(n+1) = 0.3 x(n)"],
        definitions="f(u, c) = 1 - c u(u + 1) + c u",
        parameters="a=1.4",
        start=[0, 0],
    )
    assert (
        model.field
        == kf.Model(map={"x": "1 - a*x*(x + 1) + a*x + y", "y": "0.3*x"}, parameters={"a": 1.4}, start=[0, 0]).field
    )


def test_names_that_only_look_like_a_habit_keep_their_meaning():
    model = kf.Model(
        equations={"x": "ẋ", "ẋ": "sin(dx - s_in) + pi", "dx": "p_i"}, parameters={"s_in": 1, "p_i": 1}, start=[0, 0, 0]
    )
    assert (model.variables, model.field[1].has(sympy.sin), model.field[1].has(sympy.pi)) == (
        ("x", "ẋ", "dx"),
        True,
        True,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  x:", "  x'':", "higher derivative"),
        ("  x:", "  dx/dt + x:", "names no variable"),
        ("  x:", "  x(n+1):", "belongs under `map`"),
        ("  x: y", "  x: y\n  x': y", "two equations"),
        ("  x: y", "  x:\n    - y", "put the formula in quotes"),
        ("x*z", "x(t - 1)", "another time"),
        ("x*z", "xz", r"write x\*z"),
        ("{x: 0, y: 0, z: 0}", "[0, 0]", "one for each of x, y, z"),
        ("{x: 0,", "{x: 2*[1 - 1],", "in quotes"),
        ("x^2\n", "f(x)\ndefinitions: {f: x^2}\n", "f is no function"),
        ("x^2\n", "f(9^64)\ndefinitions: {f(u): 9^u}\n", "exponent"),
    ],
)
def test_what_has_no_one_meaning_gets_its_true_cause(tmp_path, old, new, message):
    with pytest.raises(kf.InputError, match=message):
        loaded(tmp_path, PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("name", "usual"), [("Lorenz", "lorenz"), ("Shimizu–Morioka", "shimizu_morioka"), ("Rössler", "rossler")]
)
def test_a_built_in_name_as_a_paper_has_it(name, usual):
    assert kf.load_model(name).name == usual


def test_parameters_and_starts_in_another_habit(tmp_path):
    usual = word("lorenz", {"sigma": 9}, start={"x": 1, "y": 2, "z": 3})
    assert word("lorenz", {"σ": 9}, start=np.arange(1, 4)) == word("lorenz", {sigma: 9}, start=[1, 2, 3]) == usual
    assert kf.run_scan("lorenz", x=("σ", 9, 10, 2), out=tmp_path / "s.zarr").status.dims == ("sigma",)


def test_a_model_shows_its_equations_typeset():
    shown = kf.load_model("lorenz")._repr_latex_()
    assert r"\dot{x} &= \sigma \left(y - x\right)" in shown
    for name in ("laser", "chua", "henon3d", "duffing", DATA / "models" / "morris_lecar.ode"):
        for row in kf.load_model(name)._repr_latex_().splitlines()[1:-1]:
            assert MathTextParser("path").parse("$" + re.sub(r"&|\\\\$", "", row) + "$").width > 0


def test_an_xppaut_file_gives_the_model_that_its_text_does(caplog):
    model = kf.load_model(DATA / "models" / "morris_lecar.ode")
    assert "line 15 cannot be used" in caplog.text
    assert (model.variables, model.parameters["Iapp"], model.start) == (("V", "w"), 100, (-20, 0))
    written = kf.Model(
        equations={
            "V": "(100 - 2*(V + 60) - 8*w*(V + 84) - 2.2*(1 + tanh((V + 1.2)/18))*(V - 120))/20",
            "w": "0.04*cosh((V - 2)/60)*((1 + tanh((V - 2)/30))/2 - w)",
        },
        start=[-20, 0],
    )
    np.testing.assert_allclose(*(kf.orbit(each, time=300).state[-1] for each in (model, written)), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x(t+1)=r*X*(1-x)\npar r=3.9\nx(0)=.2", {"map": "x: r*x*(1-x)", "parameters": "r=3.9", "start": [0.2]}),
        ("x'=-x/2\n@ meth=discrete\ndone\nnot read", {"map": "x: -x/2", "start": [0]}),
        (
            "u[1..2]'=u[j+1]\nu3'=if(u1>1)then(-1)else(u2)",
            {"equations": "u1: u2; u2: u3; u3: if(u1 > 1, -1, u2)", "start": [0] * 3},
        ),
    ],
)
def test_xppauts_maps_arrays_and_conditions(tmp_path, text, keys):
    model = loaded(tmp_path, text, "m.ode")
    written = kf.Model(**keys)
    assert (model.is_map, model.start) == (written.is_map, written.start)
    assert all(sympy.expand(one - other) == 0 for one, other in zip(model.field, written.field, strict=True))


@pytest.mark.parametrize(
    "line",
    ["global 0 x-1 {x=0}", "wiener w", "y'=delay(x,1)", "0=x-1", "table f f.tab", "y'=x+k", "#include a"],
)
def test_a_line_of_xppaut_that_would_change_the_orbit_is_named(tmp_path, line):
    with pytest.raises(kf.InputError, match=r"m\.ode, line 2\b"):
        loaded(tmp_path, f"x'=-x\n{line}\n", "m.ode")


def test_an_xppaut_file_gives_words_and_begins_a_study(tmp_path):
    text = "p r=28,sigma=10 b=2.6666666666666665\ndx/dt=sigma*(y-x)\ny'=r*x-y-\\\nx*z\nz'=x*y-b*z\ni x=1"
    assert word(loaded(tmp_path, text, "l.ode", saddle=[0, 0, 0], observable="x")) == word("lorenz")
    assert main(["init", str(tmp_path / "study"), "--model", str(tmp_path / "l.ode")]) == 0
    assert kf.load_model(tmp_path / "study/model.yaml") == kf.load_model(tmp_path / "l.ode")
