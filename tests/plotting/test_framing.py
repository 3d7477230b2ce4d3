"""A picture that is ready for a journal: its texts, size, ticks, colours and the record in its file."""

import re
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import kneadflow as kf
from kneadflow.explorer.tiles.maxima import paint_maxima
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS
from kneadflow.plotting.colours import MOST_COUNTED, LinearScale, Scale, count_colours
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.style import new_figure
from kneadflow.plotting.typesetting import plain_powers, typeset_word
from kneadflow.words.powers import as_powers


def plane(r=(20, 40), sigma=(5, 15), **fixed):
    axes = {"sigma": np.linspace(*sigma, 6), "r": np.linspace(*r, 8)}
    return kf.kneadings("lorenz", {name: xr.DataArray(each, dims=name) for name, each in axes.items()} | fixed, 20)


def test_the_title_names_the_fixed_parameters():
    assert kf.plot_scan(plane()).get_title("left") == "lorenz, $b$ = 8/3"
    assert kf.plot_scan(plane(b=0.123456789)).get_title("left") == "lorenz, $b$ = 0.123457"


def test_a_title_with_too_many_parameters_keeps_those_that_were_changed(tmp_path):
    parameters = {f"k{number}": 0.125 for number in range(12)}
    model = kf.Model(
        map={"x": f"a*x*(1 - x) + b*({' + '.join(parameters)})"}, parameters={"a": 3, "b": 0} | parameters, start=[0.3]
    )
    scan = kf.run_scan(
        model, x="a=3:4:3", y="b=0:0.01:3", fixed={"k11": 0.5}, lyapunov={"time": 50}, out=tmp_path / "s.zarr"
    )
    title = kf.plot_scan(scan, out=tmp_path / "s.png").get_title("left")
    assert re.fullmatch(r"model, \$k_\{11\}\$ = 0.5, .*, …", title)
    assert Image.open(tmp_path / "s.png").info["Description"].count("=") == 12


@pytest.mark.parametrize("ending", ["png", "pdf", "svg", "eps", "jpg", "tif"])
def test_every_format_records_the_model_whatever_the_title(tmp_path, ending):
    kf.plot_scan(plane(b=2.5), title="Mine", out=tmp_path / f"picture.{ending}")
    assert b"lorenz b=2.5" in (tmp_path / f"picture.{ending}").read_bytes()


def test_orbits_and_curves_record_their_model_too(tmp_path):
    kf.plot_orbit(kf.orbit("lorenz", length=3), out=tmp_path / "orbit.png")
    kf.plot_curves(kf.Diagram("lorenz", ["r", "sigma"], {"b": 3}), out=tmp_path / "curves.png")
    assert set(Image.open(tmp_path / "orbit.png").info["Description"].split()) == {
        "lorenz",
        "r=28",
        "sigma=10",
        "b=8/3",
    }
    assert Image.open(tmp_path / "curves.png").info["Description"] == "lorenz b=3"


@pytest.mark.parametrize("size", ["76.2x50.8mm", "7.62 × 5.08 cm", "3x2", (3, 2)])
def test_a_size_has_units_and_curves_find_relabelled_axes(tmp_path, size):
    hopf = kf.Curve("hopf", {"r": [20, 40], "sigma": [6, 9]}, [])
    curves = kf.Diagram("lorenz", ["sigma", "r"], {}, [hopf])
    ax = kf.plot_scan(
        plane(), size=size, dpi=100, xlabel="Rayleigh", ylabel="$Pr$", curves=curves, out=tmp_path / "a.png"
    )
    assert Image.open(tmp_path / "a.png").size == pytest.approx((300, 200), abs=1)
    assert (ax.get_xlabel(), ax.get_ylabel(), list(ax.lines[0].get_xdata())) == ("Rayleigh", "$Pr$", [20, 40])
    assert 7 <= ax.get_xticklabels()[0].get_size() < 9


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"size": "large"}, "size: 'large' is no size"),
        ({"size": "86x70"}, "name the unit"),
        ({"size": "30x30", "dpi": 2000}, "lower one of them"),
        ({"xlabel": r"$\nosuch$"}, "xlabel: the text between"),
    ],
)
def test_bad_framing_names_its_key(keys, cause):
    with pytest.raises(kf.InputError, match=cause):
        kf.plot_scan(plane(), **keys)


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("+" + "-" * 32, "+ (−)³²"),
        ("+--+", "+ − − +"),
        ("+" + "-+" * 9 + "+", "(+ −)⁹ + +"),
        ("2" + " -1" * 9, "2 (−1)⁹"),
    ],
)
def test_long_runs_are_powers(word, text):
    assert plain_powers(typeset_word(word)) == text


@given(st.lists(st.tuples(st.text("+-", min_size=1, max_size=3), st.integers(1, 12)), max_size=5))
def test_powers_spell_the_word(blocks):
    word = "".join(block * repeats for block, repeats in blocks)
    assert "".join("".join(part.symbols) * part.repeats for part in as_powers(word)) == word


def values_of(labels):
    return np.array([label.replace("−", "-") for label in labels], float)


@given(st.floats(-100, 100), st.floats(1e-6, 100))
def test_a_linear_bar_has_even_ticks_whose_labels_are_true(lowest, width):
    scale = LinearScale(np.array([lowest, lowest + width]))
    positions, labels = scale.ticks()
    assert len(labels) >= 3
    np.testing.assert_allclose(np.diff(positions), positions[1] - positions[0], atol=1e-6)
    np.testing.assert_allclose(scale.position(values_of(labels)), positions, atol=1e-3)


@pytest.mark.parametrize("count", [1, 2, 5, 13, 1000])
def test_an_equalised_bar_has_true_labels(count):
    scale = Scale.equalised(np.random.default_rng(count).normal(size=count) ** 3)
    positions, labels = scale.ticks()
    np.testing.assert_allclose(scale.position(values_of(labels)), positions, atol=0.01)


def test_the_colours_of_counts_go_round_the_hues_in_order_and_neighbours_differ():
    colours = count_colours(range(1, MOST_COUNTED + 1)).colors
    turns = np.diff(np.unwrap(rgb_to_hsv(colours)[:, 0], period=1))
    assert (turns < 0).all()
    assert np.linalg.norm(np.diff(colours, axis=0), axis=1).min() > 0.1


def test_a_type_of_attractor_has_one_colour_in_all_pictures():
    points = {"b": xr.DataArray([0.29, 0.3], dims="b"), "a": xr.DataArray([0.9, 1.4], dims="a")}
    chaos = np.round(np.array(to_rgb(ATTRACTOR_COLOURS[kf.Attractor.CHAOS])) * 255)
    for result, shows in ((kf.attractors, ("attractor", "peaks")), (kf.lyapunov, ("attractor",))):
        for show in shows:
            assert (kf.plot_scan(result("henon", points), show=show).images[0].get_array()[1, 1] == chaos).all()
    arrays = {"maxima": np.full((1, 1, 1), 0.5), "status": np.ones((1, 1)), "attractor": np.full((1, 1), 4)}
    assert (paint_maxima(arrays, (0, 1), 10).image[5, 0] == chaos).all()


@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-10])
def test_a_deep_zoom_has_whole_numbers_at_its_ticks_that_do_not_touch(width):
    ax = kf.plot_scan(plane(r=(54.646, 54.646 + width), sigma=(10.1, 10.1 + width)))
    ax.figure.draw_without_rendering()
    for axis in (ax.xaxis, ax.yaxis):
        assert axis.get_offset_text().get_text() == ""
        labels = [each.get_text() for each in axis.get_ticklabels()]
        np.testing.assert_allclose(values_of(labels), axis.get_ticklocs(), rtol=0, atol=width / 100)
    boxes = [each.get_window_extent() for each in ax.get_xticklabels()]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_a_callers_figure_keeps_its_fonts():
    figure = Figure()
    kf.plot_scan(plane(r=(0.5, 40)), ax=figure.add_subplot(), title="Mine")
    figure.draw_without_rendering()
    fonts = {(*each.get_fontfamily(), each.get_math_fontfamily()) for each in figure.findobj(Text)}
    assert fonts == {(*mpl.rcParams["font.family"], mpl.rcParams["mathtext.fontset"])}


def test_a_label_keeps_clear_of_the_frame():
    with new_figure() as figure:
        ax = figure.add_subplot(xlim=(0, 1), ylim=(0, 1))
        place_labels(ax, [Label("corner", np.array([[0.98, 0.96]]))])
        figure.draw_without_rendering()
        text = Text.get_window_extent(ax.texts[0])
    assert (ax.get_window_extent().max - text.max > 3 * figure.dpi / 72).all()


def test_curves_of_another_dimension_are_refused():
    branch = kf.Diagram("lorenz", ["r"], {})
    with pytest.raises(kf.InputError, match="along r alone"):
        kf.plot_scan(plane(), curves=branch)
    line = kf.kneadings("lorenz", {"r": np.linspace(20, 30, 5)})
    with pytest.raises(kf.InputError, match="in the plane of r and sigma"):
        kf.plot_scan(line, curves=kf.Diagram("lorenz", ["r", "sigma"], {}))
    ax = kf.plot_scan(line, ax=Figure().add_subplot(), curves=branch)
    assert "P(0.7)" in ax.get_ylabel()


def test_many_curves_that_are_no_loops_keep_their_colour_and_name():
    folds = [kf.Curve("fold", {"r": [20, 40], "sigma": [5 + step / 3, 6]}, [], name="SN") for step in range(30)]
    ax = kf.plot_scan(plane(), curves=kf.Diagram("lorenz", ["r", "sigma"], {}, folds))
    assert "black" not in {line.get_color() for line in ax.lines}
    assert [text.get_text() for text in ax.texts] == ["SN"]
