"""Coarser levels: a point stands for all those of its cell, wherever the level is made and whatever reads it."""

import shutil
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kneadflow as kf
from kneadflow.cli import main
from kneadflow.plotting.scans import view_of
from kneadflow.plotting.settings import Framing
from kneadflow.scan import levels, sources
from kneadflow.scan.levels import Level, cell_centres
from kneadflow.scan.reductions import blocks, stored
from kneadflow.scan.reductions.display import read_reductions, reduced_at
from kneadflow.scan.store.chunks import Chunks
from kneadflow.settings.ranges import Range
from tests.support import DATA, SMALL_SCAN, contents


@pytest.fixture
def small_pictures(monkeypatch):
    """Make scans of a few hundred points large: they have several blocks, and levels down to two points."""
    monkeypatch.setattr(levels, "_DISPLAY_POINTS", (8, 8, 8))
    monkeypatch.setattr(blocks, "_BLOCK_POINTS", 64)


@pytest.fixture
def written(monkeypatch):
    """The level and the variable of each file that is written."""
    files = []
    write = Chunks.write

    def note(chunks, index, arrays):
        files.extend((chunks.path.name.partition(".")[0], name.partition(".")[0]) for name in arrays)
        write(chunks, index, arrays)

    monkeypatch.setattr(Chunks, "write", note)
    return files


def reduce(store, *arguments, status=0):
    out = store.with_name("reduced.zarr")
    assert main(["reduce", str(store), *map(str, arguments), "--out", str(out), "-q"]) == status
    return out


def grid_of(**variables):
    rows, columns = np.shape(variables["status"])
    axes = {"y": np.arange(rows, dtype=float), "x": np.arange(columns, dtype=float)}
    return xr.Dataset({name: (("y", "x"), np.array(values)) for name, values in variables.items()}, axes)


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=3), st.integers(2, 10**4))
def test_the_finest_level_within_a_limit_halves_no_axis_in_vain(shape, limit):
    level = Level.within(tuple(shape), limit)
    assert max(level.shape[-2:]) <= limit
    assert level.shape[:-2] == tuple(shape[:-2])
    if level.number:
        finer = level.at(level.number - 1)
        assert max(finer.shape[-2:]) > limit
        assert set(level.factors_over(finer)) <= {1, 2}


@pytest.mark.parametrize("space", [np.linspace, np.geomspace])
@pytest.mark.parametrize("ends", [(1, 30), (-2, -70), (9, 0.1)])
def test_cells_lie_as_evenly_as_their_points_do(space, ends):
    steps = space(*ends, 41)  # Every other one lies between two of the points.
    np.testing.assert_allclose(cell_centres(steps[:37:2], 2), steps[1::4])


def test_amounts_become_the_mean_of_the_valid_points_and_kinds_the_commonest():
    random = np.random.default_rng(0)
    status = random.choice(np.uint8([1, 2, 5]), (20, 30), p=[0.6, 0.2, 0.2])
    kinds = random.integers(3, size=status.shape)
    amounts = random.normal(size=status.shape)
    half = reduced_at(grid_of(status=status, amount=amounts), 15)
    typical = reduced_at(grid_of(status=np.ones_like(status), kind=kinds), 15)
    for row, column in np.ndindex(10, 15):
        cell = np.s_[2 * row : 2 * row + 2, 2 * column : 2 * column + 2]
        is_valid = status[cell] != 5
        if is_valid.sum() != 2:
            assert (half.status[row, column] != 5) == (is_valid.sum() > 2)
        if half.status[row, column] != 5:
            assert half.amount[row, column] == pytest.approx(amounts[cell][is_valid].mean())
        assert typical.kind[row, column] == Counter(kinds[cell].ravel()).most_common(1)[0][0]


def test_a_flat_region_keeps_its_last_bit_and_a_missing_value_spoils_no_mean():
    status = [[1, 1, 1, 1], [1, 5, 1, 1], [1, 1, 1, 1]]
    amounts = [[0.1, 0.1, 1, np.nan], [0.1, 7, 2, 6], [np.inf, np.inf, 4, 5]]
    assert reduced_at(grid_of(status=status, amount=amounts), 2).amount.values.tolist() == [[0.1, 3], [np.inf, 4.5]]


def test_stripes_finer_than_a_pixel_give_their_mean_and_no_false_pattern():
    y, x = np.indices((2400, 2400))
    rings = np.sin((x**2 + y**2) * np.pi / 4800)  # At the far ends of the axes, their period is two points.
    values = grid_of(status=np.ones(rings.shape, np.uint8), rings=rings)
    view = view_of(values, {})
    assert view.painting.image.shape == (1200, 1200, 3)
    assert rings[:100:2, -100::2].std() > 0.5
    assert view.painting.amounts.values[:50, -50:].std() < 0.05


def test_stored_levels_are_those_of_the_whole_grid_in_memory(store, small_pictures):
    out = reduce(store, "invariant", "entropy", "period", "--q", 0.5, 0.9)
    finest = xr.open_zarr(out).load()
    np.testing.assert_array_equal(finest.invariant, kf.kneading_invariant(kf.open_scan(store), [0.5, 0.9]))
    np.testing.assert_array_equal(finest.admissible, kf.entropy(kf.open_scan(store)).admissible)
    assert sorted(path.name for path in out.glob("level-*")) == [f"level-{number}" for number in (1, 2, 3, 4)]
    for number, points in enumerate([11, 6, 3, 2], 1):
        xr.testing.assert_equal(xr.open_zarr(out / f"level-{number}"), reduced_at(finest, points))
    assert dict(read_reductions(out).status.sizes) == {"sigma": 4, "r": 6}


@pytest.mark.parametrize("points", [11, 3])
def test_a_cap_on_the_points_gives_the_same_coarse_values(store, small_pictures, points):
    whole = xr.open_zarr(reduce(store, "entropy", "word")).load()
    capped = xr.open_zarr(reduce(store, "entropy", "word", "--reduced-points", points))
    xr.testing.assert_equal(capped, reduced_at(whole, points))
    table = store.with_name("table.nc")
    assert main(["reduce", str(store), "entropy", "--reduced-points", str(points), "--out", str(table)]) == 0
    np.testing.assert_array_equal(xr.open_dataset(table).entropy, capped.entropy)


def test_a_cap_far_below_a_block_is_reached_through_levels_that_are_not_shown(tmp_path):
    scan = kf.run_scan("lorenz", x="r=20:60:700", out=tmp_path / "s.zarr", kneading={"length": 4})
    out = reduce(tmp_path / "s.zarr", "invariant", "--reduced-points", 2)
    assert xr.open_zarr(out).invariant[0, 0] == pytest.approx(kf.kneading_invariant(scan)[:512].mean().compute())
    assert not list(out.glob("level-*"))


def test_only_what_is_new_is_computed(store, small_pictures, written):
    reduce(store, "invariant", "--q", 0.5)
    chunks = written.count(("0", "status"))
    written.clear()
    reduce(store, "invariant", "--q", 0.5)
    assert not written
    reduce(store, "invariant", "--q", 0.5, 0.9)
    assert {name for _, name in written} == {"invariant"}
    assert written.count(("0", "invariant")) == chunks > 1
    written.clear()
    out = reduce(store, "word", "invariant", "--q", 0.9, 0.5)
    assert {name for _, name in written} == {"word"}
    np.testing.assert_array_equal(xr.open_zarr(out).invariant, kf.kneading_invariant(kf.open_scan(store), [0.5, 0.9]))


def test_another_window_another_revision_and_another_scan_are_new(store, small_pictures, monkeypatch, written):
    reduce(store, "word")
    windowed = xr.open_zarr(reduce(store, "word", "--window", "2:5")).word
    np.testing.assert_array_equal(windowed, kf.short_word(kf.open_scan(store), window=(2, 5)))
    written.clear()
    monkeypatch.setattr("kneadflow.words.reductions.word.ShortWord.revision", 2)
    reduce(store, "word")
    assert {name for _, name in written} == {"word"}
    shutil.rmtree(store)
    other = kf.run_scan("lorenz", out=store, **SMALL_SCAN | {"x": "r=70:90:21"})
    np.testing.assert_array_equal(xr.open_zarr(reduce(store, "word")).word, kf.short_word(other))


def test_a_job_that_failed_goes_on_from_its_finished_chunks(store, small_pictures, monkeypatch, written):
    whole = contents(reduce(store, "entropy"))
    everything = len(written)
    shutil.rmtree(store.with_name("lorenz.reduce.parts"))
    written.clear()
    finish = stored.StoredReductions.finish

    def fail_late(reductions, pyramid, level, index):
        if level.number == 1:
            raise OSError(28, "No space left on device")
        finish(reductions, pyramid, level, index)

    with monkeypatch.context() as patch:
        patch.setattr(stored.StoredReductions, "finish", fail_late)
        reduce(store, "entropy", status=1)
    assert 0 < len(written) < everything
    assert contents(reduce(store, "entropy")) == whole
    assert len(written) == everything
    assert not list(store.parent.rglob("*.partial"))


def test_a_damaged_part_is_made_again_and_a_damaged_scan_is_refused(store, small_pictures, written, capsys):
    whole = contents(reduce(store, "invariant"))
    (store.with_name("reduced.zarr") / "invariant/c.0.1.1").write_bytes(b"cut")  # It is a link to the part.
    written.clear()
    assert contents(reduce(store, "invariant")) == whole
    assert written == [("0", "invariant")]
    (store / "words/c.1.1.0").write_bytes(b"cut")
    reduce(store, "entropy", status=1)
    assert "is not complete" in capsys.readouterr().err


def test_a_small_store_gets_no_folder_beside_it(store):
    reduce(store, "invariant")
    assert sorted(path.name for path in store.parent.iterdir()) == ["lorenz.zarr", "reduced.zarr"]


@pytest.mark.parametrize("show", ["invariant", "entropy", "period", "word"])
def test_a_picture_is_the_same_from_any_source_and_reads_no_word_if_there_are_levels(store, small_pictures, show):
    def image(source):
        return view_of(source, {"show": show, "q": 0.5}).painting.image

    from_words = image(store)
    assert from_words.shape == (4, 6, 3)
    np.testing.assert_array_equal(image(kf.open_scan(store).load()), from_words)
    np.testing.assert_array_equal(image(reduce(store, show)), from_words)
    (store / "words/c.1.1.0").unlink()
    np.testing.assert_array_equal(image(store), from_words)


def test_a_crop_reads_a_finer_level(store, small_pictures):
    crop = [Range.checked("r=20:43"), Range.checked("sigma=5:14")]
    alone = view_of(store, {"q": 0.5}, Framing(crop=crop)).painting
    assert alone.status.shape == (4, 6)
    for source in (reduce(store, "invariant"), store):
        painting = view_of(source, {"q": 0.5}, Framing(crop=crop)).painting
        np.testing.assert_array_equal(painting.image, alone.image)
        np.testing.assert_allclose(painting.status.r, alone.status.r)


MAP = kf.Model(map={"x": "q*x*(1 - x) - y*x/100"}, parameters={"q": 3.5, "y": 0, "s": 0.3}, start={"x": "s"})


@pytest.mark.parametrize(
    ("model", "keys", "shows"),
    [
        ("lorenz", {"x": "r=20:60:19", "kneading": {"length": 12, "verify": True}}, ["invariant", "trusted"]),
        ("lorenz", {"x": "r=60:20:9:log", "y": "sigma=5:20:11", "kneading": {"separatrix": "both"}}, ["entropy"]),
        ("lorenz", {"x": "r=20:60:9", "y": "sigma=5:20:3", "z": "b=2:3:2"}, ["unimodal", "runs"]),
        ("lorenz", {"x": "r=10:40:9", "y": "sigma=5:20:3", "lyapunov": {"time": 20}}, ["exponent"]),
        (MAP, {"x": "q=3:4:19", "y": "y=0:1:2", "kneading": {"critical": {"maximum": "x"}}}, ["unimodal", "entropy"]),
        (MAP, {"x": "q=3:4:19", "attractors": {"follow": True}}, ["peaks"]),
        (MAP, {"x": "q=3:3.5:9", "y": "y=0:1:3", "attractors": {"starts": 4, "box": {"x": (0, 1)}}}, ["share"]),
        (MAP, {"x": "s=0.1:0.9:19", "attractors": {}}, ["basins"]),
    ],
)
def test_every_kind_of_scan_has_levels_that_are_painted(tmp_path, small_pictures, model, keys, shows):
    store = tmp_path / "scan.zarr"
    kf.run_scan(model, out=store, chunk=5, **keys)
    out = reduce(store, *shows)
    xr.testing.assert_equal(read_reductions(out), reduced_at(xr.open_zarr(out).load(), 8))
    for source in (store, out):
        view = view_of(source, {"show": shows[0], "q": 0.5})
        assert max(view.painting.status.shape) <= 8
    kf.plot_scan(out, show=shows[0], out=tmp_path / "picture.png")


def test_reductions_of_an_earlier_release_open_and_are_painted_from_all_their_points(small_pictures):
    path = DATA / "stores/reductions-0.5.zarr"
    values = xr.open_zarr(path).load()
    np.testing.assert_allclose(
        read_reductions(path).invariant[:, 0, 0], values.invariant[:, :4, :4].mean(["r", "sigma"])
    )
    assert view_of(path, {"show": "entropy"}).painting.image.shape == (4, 6, 3)


@pytest.mark.slow
def test_centres_goes_down_to_the_scans_own_points_around_what_it_finds(tmp_path, monkeypatch):
    store = tmp_path / "scan.zarr"
    kf.run_scan("lorenz", x="r=50:130:240", y="sigma=8:24:240", out=store, kneading={"length": 16})
    monkeypatch.setattr(levels, "_DISPLAY_POINTS", (120, 120, 120))
    monkeypatch.setattr(sources, "SURVEY_POINTS", 30)
    monkeypatch.setattr(sources, "_WINDOW_POINTS", 100)
    reduce(store, "word")
    overview = sources.Source(store).overview()
    (window,) = overview.closer_looks(np.array([85, 12]))
    assert (overview.symbols.shape, window.points.shape) == ((30, 30, 16), (100, 100, 2))
    expected = kf.open_scan(store).symbols.sel(r=window.points[0, :, 0], sigma=window.points[:, 0, 1])
    np.testing.assert_array_equal(window.symbols, expected)

    def t_points():
        return {point.word for point in kf.find_centres(store).points if point.word}

    with_zooms = t_points()
    monkeypatch.setattr(type(overview), "closer_looks", lambda *_: [])
    assert "+-(+)" in t_points() < with_zooms
