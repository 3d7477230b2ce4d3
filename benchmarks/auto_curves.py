"""Curves of five published models beside those of AUTO-07p. It needs Debian's packages auto-07p and gfortran."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import sympy
import yaml
from scipy.optimize import fsolve

import kneadflow as kf
from benchmarks.measure import table
from kneadflow.settings.ranges import Range

CASES = Path(__file__).parents[1] / "tests/data/auto/curves.yaml"
TRANSIENT = 20_000
LABELS = {"fold": "LP", "cycle_fold": "LP", "hopf": "HB", "period_doubling": "PD", "torus": "TR"}

FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit double precision (a-h, o-z)
  dimension u(ndim), par(*), f(ndim), v(ndim), icp(*), dfdu(*), dfdp(*)
  f = u
  do iterate = 1, {iterates}
    v = f
{right_sides}
  end do
end subroutine
subroutine stpnt(ndim, u, par, t)
  implicit double precision (a-h, o-z)
  dimension u(ndim), par(*)
{start}
end subroutine
""" + "".join(f"subroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))

SCRIPT = """
import json, sys
sys.modules["numpy"] = None  # AUTO 0.9.2 cannot read its own files with a recent NumPy, and can do without one.
case = json.load(open("case.json"))
label = case["label"]
steps = dict(DS=1e-3, DSMIN=1e-9, DSMAX=case["longest_step"], NMX=5000, NPR=5000, ITMX=20, ITNW=9, NWTN=5, JAC=0)
accuracy = dict(EPSL=1e-8, EPSU=1e-8, EPSS=1e-8, NTST=100, NCOL=4, IAD=3)
first = load(e="model", NDIM=case["size"], IPS=case["ips"], ICP=[1], ILP=1, ISP=2, ISW=1, **steps, **accuracy)
ends = {1: case["x"]}
line = run(first, UZSTOP=ends) + run(first, UZSTOP=ends, DS="-")
free = [1, 2]
if case["of_cycles"]:
    line = run(line("HB")[0], IPS=2, ICP=[1, 11], UZSTOP=ends, STOP=[label + "1"])
    free.append(11)
found = line("TR" if label == "HB" and not line("HB") else label)
point = min(found, key=lambda each: abs(each.PAR(1) - case["near"]))
start = run(point, ISW=2, ICP=free, STOP=[]) if case["of_cycles"] else point
ends = {1: case["x"], 2: [case["mark"], *case["y"]]}
ways = [run(start, ISW=2, ICP=free, ILP=0, ISP=0, UZSTOP=ends, STOP=[], DS=step) for step in (1e-3, -1e-3)]
marked = [each.PAR(1) for way in ways for each in way("UZ") if abs(each.PAR(2) - case["mark"]) < 1e-7]
json.dump([point.PAR(1), marked[0]], open("result.json", "w"))
"""


def first_state(model, iterates):
    """An equilibrium of a flow, or a point of a map's stable cycle, at the model's own parameters."""
    values = dict(zip(model.parameter_symbols, model.parameters.values(), strict=True))
    field = sympy.lambdify([model.state_symbols], [each.subs(values) for each in model.field])
    state = [float(each) for each in model.start]
    if not model.is_map:
        return fsolve(field, state, xtol=1e-13).tolist()
    for _ in range(TRANSIENT * iterates):
        state = field(state)
    return state


def fortran(model, iterates):
    names = {symbol: sympy.Symbol(f"v({at})") for at, symbol in enumerate(model.state_symbols, 1)}
    names |= {symbol: sympy.Symbol(f"par({at})") for at, symbol in enumerate(model.parameter_symbols, 1)}
    right_sides = [
        sympy.fcode(each.xreplace(names), f"f({at})", source_format="free", standard=95)
        for at, each in enumerate(model.field, 1)
    ]
    values = [(f"u({at})", value) for at, value in enumerate(first_state(model, iterates), 1)]
    values += [(f"par({at})", value) for at, value in enumerate(model.parameters.values(), 1)]
    start = [f"  {name} = {value:.17e}".replace("e+", "d+").replace("e-", "d-") for name, value in values]
    return FORTRAN.format(iterates=iterates, right_sides="\n".join(right_sides), start="\n".join(start))


def by_auto(case):
    """The first parameter on the curve, at the model's own value of the second and at the mark."""
    model = kf.Model(**case["model"])
    x, y = (Range.checked(case[axis]) for axis in "xy")
    of_cycles = not model.is_map and case["kind"] not in ("fold", "hopf")
    keys = {"label": LABELS[case["kind"]], "size": len(model.variables), "ips": -1 if model.is_map else 1}
    keys |= {"x": [x.start, x.stop], "y": [y.start, y.stop], "near": case["near"][x.parameter], "mark": case["mark"]}
    keys |= {"of_cycles": of_cycles, "longest_step": 0.1 if of_cycles else 0.02}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.f90").write_text(fortran(model, case.get("iterates", 1)))
        (folder / "case.json").write_text(json.dumps(keys))
        (folder / "script.auto").write_text(SCRIPT)
        done = subprocess.run(["auto-07p", "script.auto"], cwd=folder, capture_output=True, text=True, check=False)
        if not (folder / "result.json").exists():
            raise RuntimeError(done.stdout + done.stderr)
        return json.loads((folder / "result.json").read_text())


def by_kneadflow(case):
    model = kf.Model(**case["model"])
    x, y = model.parameters
    values = [model.parameters[y], case["mark"]]
    keys = {key: case[key] for key in ("x", "y", "near")}
    points = kf.bifurcation_curve(model, case["kind"], marks={y: values}, **keys).points
    crossings = [[each.parameters[x] for each in points if each.kind == f"{y}={value:g}"] for value in values]
    return [min(each, key=lambda value: abs(value - case["near"][x])) for each in crossings]


def main() -> None:
    if not shutil.which("auto-07p"):
        print("auto-07p is not installed, so its curves are left out")
        return
    rows = []
    for name, case in yaml.safe_load(CASES.read_text()).items():
        theirs = by_auto(case)
        difference = max(abs(one - other) for one, other in zip(by_kneadflow(case), theirs, strict=True))
        rows.append([name, ", ".join(f"{each:.10f}" for each in theirs), f"{difference:.0e}"])
    table("Curves beside AUTO-07p", ["curve", "AUTO's two points", "our largest difference"], rows)
