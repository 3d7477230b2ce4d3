"""Graded accuracy, and the engine that finishes a store."""

import json

import numpy as np
import pytest

import kneadflow as kf
from kneadflow.kneading.integration.grades import grades_of
from kneadflow.kneading.settings import KneadingSettings
from tests.support import MODELS, reference, system


def right(symbols, true):
    return np.cumprod(symbols.values == true.values, axis=-1).sum(-1)


@pytest.mark.parametrize("name", ["lorenz", "thomas"])
def test_the_stages_cover_a_word_and_only_ever_loosen(name):
    model = system(name)[0] if name == "thomas" else kf.load_model(name)
    for length in (*range(1, 320), 5000):
        stages = grades_of(model, KneadingSettings(length=length))
        assert [0, *(stage.stop for stage in stages)] == [*(stage.start for stage in stages), length]
        tolerances = [each.tolerance * each.factor**k for each in stages for k in range(each.stop - each.start)]
        assert (np.diff(np.log(tolerances)) > -1e-9).all()
        assert tolerances[0] < 1e-14


@pytest.mark.parametrize("name", MODELS)
def test_no_fewer_symbols_are_true(name):
    points = reference(name)[0]
    true, graded, uniform = (
        kf.kneadings(name, points, **keys).symbols for keys in ({"precision": "extended"}, {}, {"uniform": True})
    )
    assert right(graded, true).mean() >= right(uniform, true).mean()


def test_a_short_word_has_sharp_edges():
    """The loop `+-` is at r = 54.645952255, by bisection with heyoka."""
    symbols = kf.kneadings("lorenz", {"r": [54.645952254, 54.645952256]}, 3).symbols.values
    assert symbols[0, 2] == -symbols[1, 2]


@pytest.mark.parametrize("method", [{"kneading": {"length": 100}}, {"lyapunov": {"time": 100}}])
def test_a_store_is_finished_by_the_engine_that_began_it(method, tmp_path):
    keys = {"x": "r=28:60:4", "y": "sigma=9:12:3", "out": tmp_path / "s.zarr", "chunk": 2, **method}
    compute, name = (kf.lyapunov, "exponents") if "lyapunov" in method else (kf.kneadings, "symbols")

    def resumed_as(engine):
        metadata = json.loads((keys["out"] / "zarr.json").read_text())
        metadata["attributes"]["engine"] = engine
        metadata["attributes"].pop("integrator", None)  # which earlier engines did not record
        (keys["out"] / "zarr.json").write_text(json.dumps(metadata))
        for receipt in keys["out"].glob("receipts/[0-9]*.json"):
            receipt.unlink()
        return kf.run_scan("lorenz", **keys)[name].values

    scan = kf.run_scan("lorenz", **keys).load()
    points = {"sigma": scan.sigma, "r": scan.r}
    (settings,) = method.values()
    graded, uniform = (compute("lorenz", points, **settings, uniform=each)[name].values for each in (False, True))
    assert (graded != uniform).any()
    np.testing.assert_array_equal(scan[name], graded)
    np.testing.assert_array_equal(resumed_as(2), uniform)
    with pytest.raises(kf.InputError, match="begun by a newer release"):
        resumed_as(99)
