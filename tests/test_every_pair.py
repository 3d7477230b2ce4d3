"""Every kind of model meets every public function and command. Each pair gives a result, or a refusal with a cure."""

import contextlib
import io
import re

import numpy as np
import pytest
import yaml

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.cli.parser import COMMANDS

PEAKS = [{"maximum": "x", "where": "x > 0", "symbol": 1}, {"minimum": "x", "symbol": -1}]
HALVES = [{"where": "x > 0.5", "symbol": 1}, {"symbol": -1}]
AB = {"a": 1, "b": 0.5}
KINDS = {
    "flow from a saddle": {
        "equations": {"x": "y", "y": "a*x - x^3 - b*y"},
        "parameters": AB,
        "saddle": [0, 0],
        "observable": "x",
    },
    "flow of one variable, with no events or parameters": {"equations": {"x": "1 - x"}, "start": [0]},
    "forced flow of one variable": {
        "equations": {"x": "a*sin(t) - b*x"},
        "parameters": AB,
        "start": [0],
        "events": PEAKS,
    },
    "switched flow": {
        "equations": {"x": "y", "y": "if(x > 0, -a, 1) + b*y*(1 - abs(x))"},
        "parameters": AB,
        "start": [0, 1],
        "events": PEAKS,
    },
    "flow with resets": {
        "equations": {"x": "a + x^2 - y", "y": "-y"},
        "parameters": AB,
        "start": [0, 0],
        "events": [{"rising": "x - 2", "reset": {"x": 0, "y": "y + b"}, "symbol": 1}],
    },
    "flow from a saddle with resets": {
        "equations": {"x": "y", "y": "a*x - x^3 - b*y"},
        "parameters": AB,
        "saddle": [0, 0],
        "observable": "x",
        "events": [{"rising": "x - 1.1", "reset": {"y": "-y"}}],
    },
    "complex flow with no events": {
        "complex": ["z"],
        "equations": {"z": "(a + i*b - abs(z)^2)*z"},
        "parameters": AB,
        "start": [1],
    },
    "map of one variable": {"map": {"x": "mod(a*x + b/3, 1)"}, "parameters": AB, "start": [0], "events": HALVES},
    "map with no events": {"map": {"x": "1 - a*x^2 + y", "y": "b*x/2"}, "parameters": AB, "start": [0, 0]},
    "map with no parameters": {"map": {"x": "3.7*x*(1 - x)"}, "start": [0.3], "events": HALVES},
}
PLANE = {"x": "a=0.9:1.1:4", "y": "b=0.4:0.6:3"}
REGION = {"x": "a=0.9:1.1", "y": "b=0.4:0.6"}
REDUCTIONS = ["kneading_invariant", "entropy", "short_word", "periodic_tail", "complexity", "runs"]


def scan(model, axes=PLANE, **kind):
    return kf.run_scan(model, out=f"{len(axes)}{''.join(kind)}.zarr", **axes, **kind)


def explore(model):
    with kf.explore(model, browser=False, wait=False, workers=1, **REGION) as explorer:
        return explorer


def curve(model, kind):
    return kf.bifurcation_curve(model, kind, near=AB, **REGION)


FUNCTIONS = {
    "kneadings": lambda model: kf.kneadings(model),
    "lyapunov": lambda model: kf.lyapunov(model, time=200),
    "attractors": lambda model: kf.attractors(model, means={"square": f"{model.variables[0]}^2"}),
    "orbit": lambda model: kf.orbit(model, length=5),
    "cusp_map": lambda model: kf.cusp_map(kf.orbit(model, time=30), model.variables[0]),
    "plot_orbit": lambda model: kf.plot_orbit(kf.orbit(model, time=30)),
    "return_map": lambda model: kf.return_map(model, critical={"maximum": model.variables[0]}),
    "plot_return_map": lambda model: kf.plot_return_map(FUNCTIONS["return_map"](model)),
    "plot_time_series": lambda model: kf.plot_time_series(kf.orbit(model, time=30)),
    "run_scan": lambda model: scan(model, {"x": PLANE["x"]}),
    "open_scan": lambda model: kf.open_scan(scan(model, lyapunov={"time": 200})).load(),
    "plot_scan": lambda model: kf.plot_scan(scan(model)),
    "reduce_words": lambda model: kf.reduce_words(kf.orbit(model, time=30), "period"),
    **{name: lambda model, name=name: getattr(kf, name)(kf.kneadings(model)) for name in REDUCTIONS},
    "t_point": lambda model: kf.t_point(model, AB),
    "bifurcation_curve": lambda model: curve(model, "hopf"),
    "plot_curves": lambda model: kf.plot_curves(curve(model, "homoclinic")),
    "find_centres": lambda model: kf.find_centres(scan(model)),
    "find_loops": lambda model: kf.find_loops(scan(model)),
    "explore": explore,
}
LINES = [
    "init study --model model.yaml",
    "check model.yaml",
    "point model.yaml --reductions --out orbit.png",
    "point model.yaml --lyapunov --time 200 --json",
    "scan model.yaml --x a=0.9:1.1:4 --y b=0.4:0.6:3 --out 2.zarr",
    "status 2.zarr",
    "plot 2lyapunov.zarr --show signature",
    "reduce 2.zarr invariant period --out values.csv",
    "t-point model.yaml a=1 b=0.5",
    "check model.yaml --critical maximum=x",
    "centres 2.zarr",
    "loops 2.zarr",
    "curve model.yaml pitchfork --x a=0.9:1.1 --y b=0.4:0.6 --near a=1 b=0.5 --out curve.json",
    "scan model.yaml --x a=0.9:1.1:3 --attractors --follow --out sweep.zarr",
    "plot sweep.zarr",
]


def test_the_net_leaves_nothing_out():
    functions = {name for name in kf.__all__ if name.islower() and callable(getattr(kf, name))}
    assert functions - FUNCTIONS.keys() == {"load_model", "lorenz_map", "open_diagram", "snakefile"}
    assert COMMANDS.keys() - {line.split()[0] for line in LINES} == {"explore", "schema"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sampled(3)
def test_each_pair_gives_a_result_or_names_the_cure(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(KINDS[kind], sort_keys=False))
    model = kf.load_model("model.yaml")
    refusals = {}
    for name, function in FUNCTIONS.items():
        try:
            assert function(model) is not None
        except kf.KneadflowError as error:
            refusals[name] = str(error)
    for line in LINES:
        with contextlib.redirect_stderr(io.StringIO()) as messages:
            if main([*line.split(), "--quiet"]) != 0:
                refusals[line] = messages.getvalue()
    assert {name: text for name, text in refusals.items() if not re.search(r"; \w", text)} == {}

    must_work = {"lyapunov", "attractors", "cusp_map", "plot_orbit", "plot_time_series", LINES[1], LINES[3]}
    has_words = "events" in KINDS[kind] or "observable" in KINDS[kind]
    if has_words:
        must_work |= {"kneadings", "orbit", *REDUCTIONS, LINES[2]}
    if model.parameters:
        must_work |= {"open_scan", "explore", LINES[0], LINES[6], *LINES[-2:]}
    if has_words and model.parameters:
        must_work |= {"run_scan", "plot_scan", LINES[4], LINES[5], LINES[7]}
    assert {name: refusals[name] for name in must_work & refusals.keys()} == {}
    assert np.isfinite(kf.lyapunov(model, time=200).exponents).all()
