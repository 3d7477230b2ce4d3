"""The pictures that are derived from a spectrum or from a period."""

import numpy as np
import pandas as pd
import pytest

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.scan.reductions.values import reduce_all
from kneadflow.scan.results import contents_of
from kneadflow.scan.selection import Selection


def shown(result, name):
    values = reduce_all(result, [Selection(show=name).resolved(contents_of(result))])[name]
    if "flag_meanings" in values.attrs:
        return np.array(values.flag_meanings.split())[values].tolist()
    return values.values.tolist()


def oscillators(*frequencies):
    equations = {f"z{at}": f"(1 + i*{each} - abs(z{at})^2)*z{at}" for at, each in enumerate(frequencies)}
    return kf.Model(complex=list(equations), equations=equations, start=[1] * len(equations))


def test_lorenz_has_its_signatures_and_its_published_dimension():
    result = kf.lyapunov("lorenz", {"r": [10, 28, 350]}, count=3, time=5000)
    assert shown(result, "signature") == ["rest", "chaos", "cycle"]
    assert shown(result, "dimension") == pytest.approx([0, 2.062, 1], abs=0.002)
    assert shown(result, "area_growth")[1] == pytest.approx(0.906, abs=0.02)
    assert shown(result, "second_exponent")[1] == pytest.approx(0, abs=0.002)
    assert np.isnan(shown(kf.lyapunov("lorenz", count=2), "dimension"))


def test_a_torus_has_its_dimension_only_once_a_negative_exponent_is_known():
    assert shown(kf.lyapunov(oscillators(1, "sqrt(2)"), count=3, time=8000), "signature") == "two_torus"
    model = oscillators(1, "sqrt(2)", "sqrt(5)")
    assert shown(kf.lyapunov(model, count=4, time=20_000), "signature") == "three_torus"
    assert shown(kf.lyapunov(model, count=2, time=20_000), "signature") == "torus"
    forced = kf.Model(equations={"x": "y", "y": "(1 - x^2)*y - x + 0.2*sin(1.7*t)"}, start=[2, 0])
    assert shown(kf.lyapunov(forced, count=2, time=8000), "signature") == "two_torus"


def test_hyperchaos_takes_a_second_exponent():
    model = "baier_klein"
    assert shown(kf.lyapunov(model, count=2, time=20_000), "signature") == "hyperchaos"
    assert shown(kf.lyapunov(model, time=20_000), "signature") == "chaos_or_hyperchaos"
    assert shown(kf.lyapunov("henon", {"a": 1.4, "b": 0.3}, count=2, time=20_000), "signature") == "chaos"


def test_a_forced_cycle_counts_the_periods_of_its_forcing():
    """Below its threshold of stability, Mathieu's oscillator rests. Above it, it swings at half the frequency."""
    equations = {"x": "v", "v": "-0.1*v - (1 + a*cos(w*t))*x - x^3 + f*cos(w*t)"}
    model = kf.Model(equations=equations, parameters={"a": 0, "f": 0, "w": 2}, start=[0.1, 0])
    result = kf.attractors(model, {"a": [0.5, 0, 0.05], "f": [0, 0.3, 0], "w": [2, 0.7, 2]})
    assert shown(result, "forcing_periods") == [2, 1, 0]


def test_what_a_scan_cannot_show_is_refused():
    with pytest.raises(kf.InputError, match="compute it with a `count` of 2"):
        kf.plot_scan(kf.lyapunov("lorenz", {"r": [27, 28]}), show="second_exponent")
    with pytest.raises(kf.InputError, match="no periodic forcing"):
        kf.plot_scan(kf.attractors("lorenz", {"r": [27, 28]}), show="forcing_periods")


def test_a_store_is_painted_and_tabulated_by_its_signature(tmp_path):
    store = tmp_path / "scan.zarr"
    kf.run_scan("lorenz", x="r=5:350:12", y="sigma=9:11:3", lyapunov={"count": 3, "time": 200}, chunk=4, out=store)
    legend = kf.plot_scan(store, show="signature").get_legend()
    assert {"rest", "cycle", "chaos"} <= {text.get_text() for text in legend.get_texts()}
    for out in ("values.csv", "values.zarr"):
        assert main(["reduce", str(store), "signature", "dimension", "--out", str(tmp_path / out)]) == 0
    table = pd.read_csv(tmp_path / "values.csv")
    assert table.query("signature == 'chaos'").dimension.between(2, 2.2).all()
    assert "Yorke" in kf.plot_scan(tmp_path / "values.zarr", show="dimension").figure.axes[-1].get_ylabel()
