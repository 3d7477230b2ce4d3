import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.process.threads import for_each, raise_if_cancelled
from tests.support import wait_until, word, words


def test_every_public_name_resolves():
    assert all(callable(getattr(kf, name)) for name in kf.__all__)


def test_arrays_pair_up_and_scalars_repeat():
    result = kf.kneadings(kf.load_model("lorenz"), {"r": [28.0, 35.0], "sigma": 10, "b": "8/3"}, length=20)
    assert result.symbols.dims == ("point", "symbol")
    assert result.symbols.dtype == np.int8
    assert words(result) == [word("lorenz", {"r": r}, length=20)[0] for r in (28, 35)]
    assert result.status.flag_meanings.split()[result.status.flag_values.index(result.status[0])] == "complete"


def test_data_arrays_broadcast_by_name():
    r = xr.DataArray([28, 35, 60], dims="r")
    sigma = xr.DataArray([8, 10], dims="row", coords={"row": ["a", "b"]})
    result = kf.kneadings("lorenz", {"r": r, "sigma": sigma})
    assert result.symbols.sizes == {"r": 3, "row": 2, "symbol": 50}
    assert words(result.sel(r=60, row="a")) == [word("lorenz", {"r": 60, "sigma": 8})[0]]


def test_no_points_give_an_empty_result():
    assert kf.kneadings("lorenz", {"r": []}).symbols.shape == (0, 50)


@pytest.mark.parametrize(
    ("points", "settings", "message"),
    [
        ({"sigm": 1}, {}, "did you mean 'sigma'"),
        ({"r": [1, 2], "sigma": [1, 2, 3]}, {}, "do not pair up"),
        ({"r": [np.nan]}, {}, "r: holds NaN"),
        ([28, 35], {}, "must name the parameters"),
        ({"r": 1j}, {}, "real number"),
        ({}, {"r": 28}, "among the points"),
        ({}, {"length": 0}, "length: must be greater"),
        ({}, {"lenght": 3}, "did you mean 'length'"),
    ],
)
def test_bad_arguments_are_named(points, settings, message):
    with pytest.raises(kf.InputError, match=message):
        kf.kneadings("lorenz", points, **settings)


@pytest.mark.parametrize("compute", [kf.kneadings, partial(kf.lyapunov, time=20)])
def test_threads_change_no_result(compute):
    points = {"r": np.linspace(20, 200, 300)}
    assert compute("lorenz", points, workers=3).identical(compute("lorenz", points, workers=1))
    with pytest.raises(kf.InputError, match="workers"):
        compute("lorenz", points, workers=0)


def test_threads_end_with_an_interrupted_call():
    def interrupt(_):
        raise KeyboardInterrupt

    def work(item):
        while item:
            raise_if_cancelled()

    with pytest.raises(KeyboardInterrupt):
        for_each(range(9), work, interrupt, 2)
    wait_until(lambda: not any(thread.name.startswith("kneadflow_") for thread in threading.enumerate()))
