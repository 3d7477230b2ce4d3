import numpy as np
import pytest
import xarray as xr

import kneadflow as kf
from kneadflow.cli import main
from tests.support import DATA

BOTH = {"separatrix": "both", "length": 20}
LOPSIDED = {"x": "alpha=8.5:9.5:5", "y": "bias=0:0.01:3"}


def itineraries(slope, offset, length=200):
    """Of the two sides of the jump, under x → slope·x + offset − sign(x)."""
    words = []
    for side in (1, -1):
        x = offset - side
        word = [side]
        while len(word) < length:
            word.append(1 if x > 0 else -1)
            x = slope * x + offset - word[-1]
        words.append(word)
    return xr.DataArray(np.array(words, np.int8), {"separatrix": ["right", "left"]}, ("separatrix", "symbol"))


@pytest.mark.parametrize(("slope", "offset"), [(1.5, 0), (1.5, 0.2), (1.8, -0.1), (1.25, 0.4)])
def test_the_two_words_give_the_entropy_of_a_map_with_no_symmetry(slope, offset):
    words = itineraries(slope, offset)
    assert kf.entropy(words).item() == pytest.approx(np.log(slope), abs=1e-9)
    assert (abs(kf.entropy(words.sel(separatrix="right")) - np.log(slope)) > 1e-3) == bool(offset)


def test_each_is_what_it_is_alone():
    points = {"bias": [0, 0.01]}
    both = kf.kneadings("chua", points, **BOTH)
    for side in ("right", "left"):
        xr.testing.assert_equal(both.sel(separatrix=side, drop=True), kf.kneadings("chua", points, 20, separatrix=side))
    assert (kf.kneading_invariant(both).sum("separatrix") == 0).values.tolist() == [True, False]
    assert kf.entropy(both)[0] == kf.entropy(both.sel(separatrix="right"))[0]
    assert kf.lyapunov("lorenz", separatrix="both", time=10).exponents.dims == ("separatrix", "exponent")


def test_a_store_of_both_opens_whole_and_is_painted(tmp_path, capsys):
    store = DATA / "stores/both-2.zarr"
    stored = kf.open_scan(store)
    scan = kf.run_scan("chua", out=tmp_path / "s.zarr", kneading=BOTH, **LOPSIDED)
    xr.testing.assert_equal(stored, scan)
    assert (stored.kneadflow_format, stored.fingerprint) == (2, scan.fingerprint)
    np.testing.assert_array_equal(
        scan.symbols, kf.kneadings("chua", {"bias": scan.bias, "alpha": scan.alpha}, **BOTH).symbols
    )
    for show, titles in (("invariant", ["right separatrix", "left separatrix"]), ("entropy", ["chua"])):
        panels = [ax for ax in kf.plot_scan(store, show=show).figure.axes if ax.images]
        assert [ax.get_title("left").partition(",")[0] for ax in panels] == titles
    assert main(["reduce", str(store), "invariant", "entropy", "--out", str(tmp_path / "r.zarr")]) == 0
    assert xr.open_zarr(tmp_path / "r.zarr").entropy.dims == ("bias", "alpha")
    assert main(["status", str(store)]) == 0
    assert "30 orbits" in capsys.readouterr().out


def test_point_prints_both(capsys):
    assert main(["point", "lorenz", "--separatrix", "both", "--reductions"]) == 0
    output = capsys.readouterr().out
    assert ("left separatrix\n  word       -+++" in output, output.count("entropy")) == (True, 1)


def test_what_needs_one_says_so():
    with pytest.raises(kf.InputError, match="choose right or left"):
        kf.orbit("lorenz", separatrix="both")
    with pytest.raises(kf.InputError, match="choose right or left"):
        kf.t_point("lorenz", {"r": 31, "sigma": 10}, separatrix="both")
    with pytest.raises(kf.InputError, match="give only one"):
        kf.kneadings("rossler", separatrix="both")
