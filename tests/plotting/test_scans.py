import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

import kneadflow as kf
from kneadflow.exponents.reductions import EXPONENT_REDUCTIONS
from kneadflow.plotting.colours import Scale
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.saving import save
from kneadflow.plotting.style import new_figure
from kneadflow.plotting.typesetting import notation, typeset_word
from kneadflow.words.reductions import REDUCTIONS


def test_the_colour_bar_gives_the_true_value_at_each_tick():
    values = np.concatenate([np.ones(1000), 1 + np.arange(101) * 1e-9, [np.nan]])
    scale = Scale.equalised(values)
    positions, labels = scale.ticks()
    np.testing.assert_allclose(positions, np.linspace(0, 1, 6))
    np.testing.assert_allclose(scale.position(np.array(labels, float)), positions, atol=0.06)


def test_holes_are_marked(store):
    (store / "receipts/0.1.json").unlink()
    ax = kf.plot_scan(store)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["not computed"]
    assert np.argwhere(ax.images[0].get_array()[..., 3] == 0)[[0, -1]].tolist() == [[0, 8], [7, 15]]


def test_a_result_in_memory_is_painted_over_its_parameters(tmp_path):
    grid = {"sigma": xr.DataArray([5, 10], dims="row"), "r": xr.DataArray([0.5, 20, 30], dims="column")}
    ax = kf.plot_scan(kf.kneadings("lorenz", grid), out=tmp_path / "picture.pdf")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$r$", r"$\sigma$")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["no saddle"]
    assert (tmp_path / "picture.pdf").read_bytes().startswith(b"%PDF")


def test_only_known_names_become_mathematics():
    assert [notation(name) for name in ("lambda", "D21", "gain", "$x")] == [r"$\lambda$", "$D_{21}$", "gain", r"\$x"]


@pytest.mark.parametrize("show", [*REDUCTIONS, *EXPONENT_REDUCTIONS])
def test_each_reduction_tells_rest_from_chaos(show):
    grid = {"sigma": xr.DataArray([10, 11], dims="sigma"), "r": xr.DataArray([5, 35], dims="r")}
    result = (
        kf.kneadings("lorenz", grid, 90, verify=True)
        if show in REDUCTIONS
        else kf.lyapunov("lorenz", grid, time=100, count=3, angle=True)
    )
    rest, chaos = kf.plot_scan(result, show=show).images[0].get_array()[0]
    assert (rest != chaos).any()


def test_a_logarithmic_axis_is_drawn_so_and_a_reversed_one_reversed(tmp_path):
    scan = kf.run_scan("lorenz", x="r=10:300:6:log", y="sigma=30:5:4", out=tmp_path / "scan.zarr")
    for source in (scan, tmp_path / "scan.zarr", kf.kneadings("lorenz", {"sigma": scan.sigma, "r": scan.r})):
        ax = kf.plot_scan(source)
        assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylim()) == ("log", "linear", (30, 5))


def test_a_word_can_stand_beside_mathematics(caplog):
    with new_figure() as figure:
        figure.suptitle(f"$P$ of {typeset_word('+--')}")
        figure.draw_without_rendering()
    assert "glyph" not in caplog.text


def test_values_across_a_wide_gap_never_look_alike():
    values = np.append(np.linspace(-1, 2, 1000), 3.3)
    last, lone = Scale.equalised(values).position(values[-2:])
    assert (lone, lone - last > 0.15) == (1, True)


def test_a_label_keeps_off_the_detail_of_a_scan():
    image = np.zeros((100, 100, 3), np.uint8)
    image[35:65, 35:65] = np.random.default_rng(0).integers(256, size=(30, 30, 3))
    with new_figure() as figure:
        (ax := figure.add_subplot()).imshow(image, origin="lower")
        place_labels(ax, [Label("T", np.array([[50, 50]]))])
    assert np.abs(ax.texts[0].xyann).max() > 30


def test_each_of_many_loops_shows_on_a_black_scan():
    places = np.arange(11, 41)
    loops = [kf.Curve("homoclinic", {"r": [r, r], "sigma": [5, 25]}, ["", ""], "+" * (r % 6 + 1)) for r in places]
    with new_figure((6, 2)) as figure:
        ax = figure.subplots()
        ax.imshow(np.zeros((2, 2, 3)), extent=(10, 41, 5, 25), aspect="auto")
        kf.plot_curves(kf.Diagram("lorenz", ["r", "sigma"], {}, loops), ax=ax, labels=False)
        figure.set_dpi(300)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    brightness = np.asarray(canvas.buffer_rgba())[..., 0]
    columns = ax.transData.transform([(r, 15) for r in places])[:, 0].astype(int)
    assert min(brightness[len(brightness) // 2, column - 6 : column + 7].max() for column in columns) > 120


@pytest.mark.parametrize("layout", ["constrained", "tight", None])
def test_saving_resamples_a_scan_once_and_keeps_the_figures_layout(store, tmp_path, monkeypatch, layout):
    figure = Figure(layout=layout)
    engine = figure.get_layout_engine()
    resampled = []
    usual = AxesImage.make_image
    monkeypatch.setattr(AxesImage, "make_image", lambda *given: resampled.append(given[0]) or usual(*given))
    ax = kf.plot_scan(store, ax=figure.subplots())
    place_labels(ax, [Label("A", np.array([[np.mean(ax.get_xlim()), np.mean(ax.get_ylim())]]))])
    save(figure, tmp_path / "scan.png")
    assert (resampled, figure.get_layout_engine()) == (list(ax.images), engine)


def test_a_scale_of_many_levels_puts_each_value_at_its_rank():
    ranks = np.random.default_rng(1).permutation(20_000).reshape(100, 200).T
    values = np.append(np.sqrt(ranks), np.full((1, 100), np.nan), axis=0)
    positions = Scale.equalised(values).position(values)
    np.testing.assert_allclose(positions[:-1], ranks / ranks.max(), atol=1e-9)
    assert np.isnan(positions[-1]).all()
