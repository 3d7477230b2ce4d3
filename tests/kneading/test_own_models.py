"""Models that are not built in, and files as people really write them."""

import re

import heyoka
import numpy as np
import pytest

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.workflow.config.settings import load_config
from tests.support import ROOT, word, words

LORENZ = (ROOT / "kneadflow/models/lorenz.yaml").read_text().partition("foci")[0]
x, y, z = heyoka.make_vars("x", "y", "z")
a = heyoka.par[0]
b = heyoka.par[1]

# Each as we read it, as heyoka does, with its window and a rough guess of its saddle.
SYSTEMS = {
    "saturating": (
        ["y", "2*tanh(x/2) - b*y - sin(x)*z", "-a*z + 2*log(1 + x^2)"],
        [y, 2 * heyoka.tanh(x / 2) - b * y - heyoka.sin(x) * z, -a * z + 2 * heyoka.log(1 + x**2)],
        ([0.2, 0.6], [0.5, 1]),
    ),
    "asymmetric": (
        ["y", "x - b*y - x*z + 0.02*exp(-z) + 0.01*cos(y)", "-a*z + x^2/sqrt(1 + 0.1*x^2) + 0.01*(2 + x^2)^1.5"],
        [
            y,
            x - b * y - x * z + 0.02 * heyoka.exp(-z) + 0.01 * heyoka.cos(y),
            -a * z + x**2 / heyoka.sqrt(1 + 0.1 * x**2) + 0.01 * (2 + x**2) ** 1.5,
        ],
        ([0.2, 0.6], [0.5, 1]),
    ),
    "saddle_focus": (
        ["y", "z", "-b*z - y + a*x*(1 - x^2)"],
        [y, z, -b * z - y + a * x * (1 - x**2)],
        ([0.75, 0.65], [0.9, 0.8]),
    ),
}


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_symbols_agree_with_heyoka(name, side):
    texts, rates, window = SYSTEMS[name]
    points = np.random.default_rng(7).uniform(*window, (25, 2))
    found = []
    field = heyoka.cfunc(rates, [x, y, z])
    jacobian = heyoka.cfunc([heyoka.diff(rate, u) for rate in rates for u in (x, y, z)], [x, y, z])

    def record(integrator, time, slope_sign):
        value = integrator.update_d_output(time)[0]
        found[-1] += ("+" if value > 0 else "-") * int(value * slope_sign < 0)

    system = list(zip((x, y, z), rates, strict=True))
    integrator = heyoka.taylor_adaptive(system, [0.0] * 3, nt_events=[heyoka.nt_event(y, record)], tol=1e-20)
    for point in points:
        saddle = np.zeros(3)
        for _ in range(20):
            matrix = jacobian(saddle, pars=point).reshape(3, 3)
            saddle -= np.linalg.solve(matrix, field(saddle, pars=point))
        values, vectors = np.linalg.eig(matrix)
        direction = vectors[:, values.real.argmax()].real
        found.append("")
        integrator.time = 0
        integrator.pars[:] = point
        integrator.state[:] = saddle + 1e-7 * direction / direction[0] * (1 if side == "right" else -1)
        integrator.propagate_until(400.0)

    guess = {"x": 0.05, "y": -0.02, "z": 0.03}
    model = kf.Model(
        equations=dict(zip("xyz", texts, strict=True)), parameters={"a": 1, "b": 1}, saddle=guess, observable="x"
    )
    ours = words(kf.kneadings(model, {"a": points[:, 0], "b": points[:, 1]}, 15, separatrix=side))
    assert ours == [text[:15] for text in found]
    assert len(set(ours)) > 3


def test_a_shifted_saddle_a_nonlinear_observable_and_twelve_dimensions():
    fields = kf.load_model("shimizu_morioka").to_dict()
    chain = {f"w{n}": f"{f'w{n - 1}' if n else 'x'}^2 - {2 + n}*w{n}" for n in range(9)}
    model = kf.Model(
        equations={"X": "y", **{name: fields["equations"][name] for name in "yz"}, **chain},
        definitions={"x": "X - 3"},
        parameters=fields["parameters"],
        saddle={"X": 3.1, **dict.fromkeys(["y", "z", *chain], 0)},
        observable="tanh(x)",
    )
    assert word(model, length=20) == word("shimizu_morioka", length=20)


def renamed(**names):
    return re.sub(r"\b(x|y|z|r|sigma|b)\b", lambda match: names.get(match[0], match[0]), LORENZ.partition("\n")[2])


TYPED = {
    "byte-order mark": LORENZ.encode("utf-8-sig"),
    "UTF-16": LORENZ.encode("utf-16"),
    "UTF-16 with no mark": LORENZ.encode("utf-16-be"),
    "CRLF": LORENZ.replace("\n", "\r\n").encode(),
    "exponents": LORENZ.replace("28", "28000e-3").replace("10", "1e1").encode(),
    "pasted": LORENZ.replace(" - ", "\u00a0−\u00a0").replace("x*y", "x·y").encode(),
    "Greek": renamed(sigma="σ", r="ρ", b="β").encode(),
    "SymPy's names": renamed(x="E", y="I", z="S", r="N", b="gamma").encode(),
    "YAML's booleans": renamed(x="on", y="no", z="y", r="yes", b="null").encode(),
    "tabs": LORENZ.replace("\n  ", "\n\t").replace("x: s", "x:\ts").encode(),
}


@pytest.mark.parametrize("form", TYPED)
def test_each_way_of_typing_gives_the_very_same_equations(form, tmp_path):
    (tmp_path / "model.yaml").write_bytes(TYPED[form])
    typed = kf.load_model(tmp_path / "model.yaml")
    clean = kf.load_model("lorenz")
    assert (typed.field, typed.observable) == (clean.field, clean.observable)
    assert list(typed.parameters.values()) == list(clean.parameters.values())


def test_a_config_in_utf_16_with_a_pasted_minus(tmp_path):
    text = 'q: 1/2\r\nscans:\r\n  on: {model: lorenz, x: "r=−1e-3:8/3:1e2", y: "sigma=9:1:5:log"}\r\n'
    (tmp_path / "config.yaml").write_bytes(text.encode("utf-16"))
    config = load_config([tmp_path / "config.yaml"])
    assert (config.q, config.scans["on"].region[0], config.scans["on"].shape) == ([0.5], ("r", -1e-3, 8 / 3), (5, 100))


BOMB = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
DOUBLING = "definitions:\n  d0: x\n" + "".join(f"  d{n + 1}: sin(d{n})*cos(d{n})\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LORENZ.replace("x*y", "__import__('pathlib').Path('ran').touch()"), "cannot stand in an expression"),
        (LORENZ.replace("lorenz", "!!python/object/apply:os.mkdir [ran]"), "tags are not read"),
        (LORENZ.replace("x*y", "x*y + cos(t)"), "autonomous"),
        (LORENZ + "#" * 300_000, "256 KiB"),
        (LORENZ + "deep: " + "[" * 5000, "nested more than 16"),
        (LORENZ + BOMB, "values"),
        (LORENZ + DOUBLING, "5000 operations"),
        (LORENZ.replace("equations:", "equations:" + "".join(f"\n  u{n}: 0" for n in range(30))), "1 to 32"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_code_and_excess_are_refused_and_run_nothing(text, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_text(text)
    assert main(["check", "model.yaml"]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["model.yaml"]


def test_check_shows_a_wrong_saddle_or_observable(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["check", "lorenz"]) == 0
    output = capsys.readouterr().out
    assert all(text in output for text in ("11.8277", "x=8.48528 y=8.48528 z=27", "0.0939556 ± 10.1945i", "+------"))
    assert (tmp_path / "lorenz.check.png").exists()
    assert main(["check", "lorenz", "r=0.5"]) == 1
    assert "(0 unstable)" in capsys.readouterr().out
    (tmp_path / "wrong.yaml").write_text(LORENZ.replace("observable: x", "observable: z"))
    assert main(["check", "wrong.yaml"]) == 1
    assert "choose another `observable`" in capsys.readouterr().err


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "model.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_parameters_named_like_reductions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_text(renamed(r="q", b="period"))
    scan = kf.run_scan("model.yaml", x="q=10:30:3", y="sigma=5:10:2", out="s.zarr")
    assert kf.kneading_invariant(scan, [0.5, 0.7]).sizes == {"q": 2, "sigma": 2, "q_": 3}
    assert kf.plot_scan(scan).get_xlabel() == "$q$"
    assert main(["reduce", "s.zarr", "invariant", "period", "--out", "r.zarr"]) == 0
