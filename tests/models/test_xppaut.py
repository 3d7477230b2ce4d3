"""XPPAUT files mean what they mean to XPPAUT. The slow tests ask the program itself."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.models.numeric import numeric, point_at
from kneadflow.workflow.config.settings import load_config
from kneadflow.workflow.rules.study import Study
from tests.support import DATA, final_state, ordinary_model

EXAMPLES = Path("/usr/share/doc/xppaut/examples/ode")
STEPS = 200


def loaded(tmp_path, text):
    (tmp_path / "model.ode").write_text(text)
    return kf.load_model(tmp_path / "model.ode")


def first_rates(model):
    parameters = np.array(list(model.parameters.values()))
    return numeric(model, model.field)(point_at(model, model.start, parameters), parameters).tolist()


@pytest.mark.parametrize(
    ("text", "rates", "warning"),
    [
        (ordinary_model("par_formula").read_text(), [2], "XPPAUT reads g=2*3 as 2"),
        ("par a=2\nx'=a^3^2", [64], "as (a^3)^2"),
        ("par a=2\nx'=x\nx(0)=a", [0], "XPPAUT reads x(0)=a as 0"),
        ("par a=5\nx'=a-1>2", [5], "as a-(1 > 2)"),
        ("x'=x+1\n@ meth=0", [1], "takes meth=0 for a map"),
        ("a=b+1\nb=2\nx'=a", [3], "b is defined later"),
        ("par flag=2\nx'=if(flag)then(3)else(4)+((flag==2)&(x<1))", [4], ""),
        ("par eps=0.1\neps*dx/dt=1", [10], ""),
        ("x'=t+flr(t/2)\n@ t0=5", [7], ""),
        ("x(t+1)=heav(x)", [1], ""),
        ("%[1..2]\nx[j]'=[j*2]\ny[j]'=-[j]\n%", [2, -1, 4, -2], ""),
    ],
)
def test_the_reading_is_xppauts_with_a_warning_where_that_surprises(text, rates, warning, tmp_path, caplog):
    assert first_rates(loaded(tmp_path, text)) == pytest.approx(rates)
    assert warning in caplog.text
    assert bool(warning) == bool(caplog.text)


def test_what_xppaut_would_compute_in_another_way_is_refused(tmp_path):
    with pytest.raises(kf.InputError, match="miscomputes `not` after &"):
        loaded(tmp_path, "x'=x&not(x)")
    with pytest.raises(kf.InputError, match=r"line 2.*a compiled library cannot be used"):
        loaded(tmp_path, "x'=xp\nexport {x} {xp}\nxp=0")


def test_a_store_of_an_earlier_reading_is_finished_with_that_reading(tmp_path, caplog):
    """Release 0.2.0 began this store, and read the file's condition and its `b=8/3` in another way."""
    shutil.copytree(DATA / "released_ode", tmp_path, dirs_exist_ok=True)
    (store,) = tmp_path.glob("results/scans/cell/*.zarr")
    before = kf.open_scan(store).load()
    assert (before.status == kf.Status.PENDING).any()
    after = kf.run_scan(tmp_path / "cell.ode", x="a=1:2:4", lyapunov={}, out=store)
    assert after.exponents.values[:, 0] == pytest.approx(-8 / 3 * after.a.values)
    assert "read its XPPAUT file differently" in caplog.text
    scans = {"cell": {"model": str(tmp_path / "cell.ode"), "x": "a=1:2:4", "lyapunov": {}}}
    study = Study(load_config([], {"results": str(tmp_path / "results"), "scans": scans}))
    assert Path(study.store("cell")) == store


@pytest.mark.parametrize(
    ("value", "otherwise", "axis", "is_found"),
    [(8 / 3, 0, "a=1:2:4", True), (3, 0, "a=1:2:4", False), (8 / 3, 2, "a=1:2:4", False), (8 / 3, 0, "a=1:3:4", False)],
)
def test_an_edit_leaves_the_store_of_an_earlier_reading_behind(tmp_path, value, otherwise, axis, is_found):
    shutil.copytree(DATA / "released_ode", tmp_path, dirs_exist_ok=True)
    (tmp_path / "cell.ode").write_text(f"par a=1,b={value}\nx'=-a*b*x+if(a>0)then(1)else({otherwise})")
    scans = {"cell": {"model": str(tmp_path / "cell.ode"), "x": axis, "lyapunov": {}}}
    study = Study(load_config([], {"results": str(tmp_path / "results"), "scans": scans}))
    assert Path(study.store("cell")).exists() == is_found


@pytest.fixture
def xppaut(tmp_path):
    """A function that runs a file's text in XPPAUT, and returns the table that it writes."""
    if not shutil.which("xppaut"):
        (pytest.fail if os.environ.get("KNEADFLOW_REQUIRE_XPPAUT") else pytest.skip)("xppaut is not installed")

    def run(text):
        (tmp_path / "output.dat").unlink(missing_ok=True)
        (tmp_path / "oracle.ode").write_text(text)
        command = ["xppaut", "oracle.ode", "-silent"]
        subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, timeout=300, check=False)
        return np.loadtxt(tmp_path / "output.dat", ndmin=2)

    return run


def random_formula(rng, depth):
    """A formula with few parentheses, so that the ranks of the operators decide its value."""
    if depth == 0:
        return rng.choice(["a", "b", "c", "0", "1", "2", "0.5"])
    first, second, third = (random_formula(rng, rng.integers(depth)) for _ in range(3))
    forms = [f"{first}{operator}{second}" for operator in ("+", "-", "*", "<", ">", "<=", ">=", "==", "&", "|")]
    forms += [f"({first}/a)", f"({first})^2", f"a^3^a+{first}", f"(not({first})<b)", f"({first})", f"(-{first})"]
    forms += [f"{name}({first})" for name in ("heav", "sign", "flr", "abs", "sin")]
    forms += [f"{name}({first},{second})" for name in ("min", "max")]
    forms += [f"mod({first},2)", f"atan2({first}+0.1,{second})", f"if({first})then({second})else({third})"]
    return rng.choice(forms)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_random_formulas_have_xppauts_values(seed, xppaut, tmp_path):
    rng = np.random.default_rng(seed)
    formulas = [random_formula(rng, 5) for _ in range(30)]
    lines = [f"x{index}(t+1)={formula}" for index, formula in enumerate(formulas)]
    text = "\n".join(["par a=2,b=-1,c=0", *lines, "@ total=1,bound=1e30", "done\n"])
    assert first_rates(loaded(tmp_path, text)) == pytest.approx(xppaut(text)[1, 1:].tolist(), rel=1e-6, abs=1e-9)


def with_short_run(text, model, duration):
    """A file's text with options that make XPPAUT write a short and accurate orbit, and every variable of it."""
    lines = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0].replace("\\\n", "").splitlines()
    lines = [line for line in lines if not line.lower().startswith(("only ", "set "))]
    method = "meth=discrete,dt=1" if model.is_map else f"meth=rungekutta,dt={duration / STEPS}"
    options = (
        f"@ {method},total={duration},trans=-1e9,nout=1,bound=1e30,maxstor=9000,poimap=off,range=0,output=output.dat"
    )
    return "\n".join([*lines, options, "done\n"])


@pytest.mark.slow
@pytest.mark.long
def test_every_example_that_loads_has_xppauts_orbit(xppaut, tmp_path):
    differing = []
    compared = 0
    for path in sorted(EXAMPLES.glob("*.ode")):
        try:
            model = kf.load_model(path)
        except kf.InputError:
            continue
        duration = 3 if model.is_map else 0.01
        expected = xppaut(with_short_run(path.read_text("latin-1"), model, duration))
        states = expected[:, 1 : 1 + len(model.variables)]
        elapsed = expected[-1, 0] - expected[0, 0]
        found = final_state(
            model, round(elapsed) if model.is_map else duration * round(elapsed / duration * STEPS) / STEPS
        )
        # XPPAUT writes single precision.
        allowed = 1e-4 * np.ptp(states, axis=0) + 1e-6 * np.abs(states).max(0) + 1e-12
        compared += 1
        if not (np.abs(found - states[-1]) <= allowed).all():
            differing.append((path.name, found, states[-1]))
    assert differing == []
    assert compared >= 59


RESETS = {
    "one after another": "x'=1\ny'=0\nz'=-z\nglobal 1 X-1 {x=0;y=x+5+y;z=y}\nglobal 1 x-1 {z=z/2}",
    "by the time, from t0": "x'=-x\nk=2*x\nglobal -1 {sin(t)} {x=k+t}\n@ t0=2",
    "pushed across": "x'=1.5-x\ny'=0.9-y\nglobal 1 x-1 {x=0;y=y+0.6}\nglobal 1 y-1 {y=0}",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "duration"),
    [("delta", 30), ("duck", 700), ("duckx", 700), ("iaf", 20), ("tyson", 400), *((name, 9.5) for name in RESETS)],
)
def test_resets_give_xppauts_orbit(source, duration, xppaut, tmp_path):
    text = RESETS.get(source) or (EXAMPLES / f"{source}.ode").read_text().replace("w=1.0", "w=1.3")
    model = loaded(tmp_path, text)
    fine = f"dt={duration / 400_000},nout=2000\ndone"
    expected = xppaut(with_short_run(text, model, duration).replace("\ndone", f"\n@ {fine}"))[
        :, : 1 + len(model.variables)
    ]
    path = kf.orbit(model, time=duration)
    assert (np.diff(path.time) < 1e-12).sum() >= 2
    states = expected[:, 1:]
    assert np.abs(path.state[-1] - states[-1]).max() < 1e-4 * np.ptp(states)
    assert path.status == kf.Status.COMPLETE


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("global 0 t {x=1}", "line 3.*use the sign 1 or -1"),
        ("global 1 x-1 {a=2}", "line 3: a is no variable.*a'=0"),
        ("global 1 x-1", "line 3.*is no reset"),
        ("global 1 x-1 {x=b}", "line 3: events.0.reset.x"),
    ],
)
def test_a_global_line_that_cannot_be_used_is_named(line, message, tmp_path):
    with pytest.raises(kf.InputError, match=message):
        loaded(tmp_path, f"par a=1\nx'=a\n{line}")
