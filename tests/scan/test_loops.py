"""Homoclinic curves from the edges of a scan, against published values and against shooting."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import kneadflow as kf
from kneadflow.bifurcations.connections.loops import loop_at
from kneadflow.bifurcations.surveys.chains import chains
from kneadflow.cli import main
from kneadflow.plotting.marks import smoothed
from kneadflow.scan.bifurcations import loops
from kneadflow.scan.sources import Source
from tests.support import copy_workflow, snakemake


def grid(model, x, y, **settings):
    first, across = x
    second, up = y
    return kf.kneadings(model, {first: np.linspace(*across), second: np.linspace(*up)[:, None]}, 8, **settings)


def crossings(diagram, kind, at):
    """The word and the first parameter of each curve, where the second is `at`."""
    x, y = diagram.axes
    curves = [each for each in diagram.curves if each.kind == kind]
    return sorted(
        (each.word, a) for each in curves for a, b in zip(each.columns[x], each.columns[y], strict=True) if b == at
    )


def confirmed_share(scan, diagram, count):
    """Of a sample of the points on its loops, by multiple shooting."""
    plane = Source(scan).plane("loops")
    curves = [each for each in diagram.curves if each.kind == "homoclinic"]
    points = [
        (len(each.word), point)
        for each in curves
        for point in np.column_stack([each.columns[name] for name in plane.names])
    ]
    confirmed = 0
    for index in np.random.default_rng(0).choice(len(points), count, replace=False):
        with suppress(kf.SolveError):
            confirmed += loop_at(plane, points[index][1], points[index][0]) is not None
    return confirmed / count


@pytest.mark.parametrize(
    "settings", [{}, {"separatrix": "both"}, {"rule": "section", "section": "x*y - b*z", "direction": "falling"}]
)
def test_the_first_loops_of_lorenz(settings):
    found = kf.find_loops(grid("lorenz", ("r", (12, 60, 25)), ("sigma", (10, 11, 2)), **settings), 2)
    assert crossings(found, "homoclinic", 10) == [
        ("+", pytest.approx(13.926557408)),
        ("+-", pytest.approx(54.645952255)),
    ]
    assert {tuple(each.ends) for each in found.curves} == {("edge of the window",) * 2}


@pytest.mark.parametrize("points", [40, 2])
def test_the_lasers_seam_is_told_from_its_loop(points):
    scan = grid("laser", ("a", (3.9, 3.96, points)), ("b", (0.55, 0.5501, 2)))
    assert [a for _, a in crossings(kf.find_loops(scan, 2), "homoclinic", 0.55)] == [pytest.approx(3.941670, abs=1e-6)]
    assert crossings(kf.find_loops(scan, 1, seams=True), "seam", 0.55) == [("+", pytest.approx(3.915342, abs=1e-6))]


def test_loops_of_a_very_weak_saddle_in_a_very_close_view():
    near = {"alpha": 0.03, "lambda": 1.5}
    (exact,) = kf.bifurcation_curve(
        "shimizu_morioka", "homoclinic", x="alpha=0.02:0.04", y="lambda=1:3", word="+", marks={"alpha": 0.03}
    ).points
    near["lambda"] = exact.parameters["lambda"]
    for width in (1e-2, 1e-7):
        scan = grid(
            "shimizu_morioka",
            ("lambda", (near["lambda"] - width, near["lambda"] + 2 * width, 9)),
            ("alpha", (0.03, 0.03 + width / 99, 2)),
        )
        assert crossings(kf.find_loops(scan, 1), "homoclinic", 0.03) == [("+", pytest.approx(near["lambda"], abs=1e-8))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "x", "y", "near"),
    [
        ("lorenz", ("r", (10, 130, 150)), ("sigma", (0.5, 65, 150)), {"r": 63, "sigma": 11}),
        ("shimizu_morioka", ("alpha", (0.02, 0.8, 150)), ("lambda", (0.3, 1.6, 150)), {"alpha": 0.28, "lambda": 0.6}),
    ],
)
def test_a_whole_window_agrees_with_shooting_and_continuation(model, x, y, near):
    found = kf.find_loops(scan := grid(model, x, y))
    assert confirmed_share(scan, found, 100) >= 0.99
    (exact,) = kf.bifurcation_curve(None, "homoclinic", scan=scan, word="+-+", near=near, turns=1).curves
    pixel = [(stop - start) / count for _, (start, stop, count) in (x, y)]
    own = np.array(exact.columns["word"]) == "+-+"
    line = smoothed(smoothed(smoothed(np.column_stack([exact.columns[name] for name in found.axes])))) / pixel
    ours = (
        np.vstack(
            [
                np.column_stack([each.columns[name] for name in found.axes])
                for each in found.curves
                if each.word == "+-+"
            ]
        )
        / pixel
    )
    distances = KDTree(line).query(ours)[0]
    assert (distances < 0.1).sum() > own.sum()
    assert (
        KDTree(ours[distances < 0.1])
        .query(np.column_stack([exact.columns[name] for name in found.axes])[own] / pixel)[0]
        .max()
        < 1.5
    )


def test_blocks_change_nothing_and_the_command_saves_it(store, tmp_path, monkeypatch, capsys):
    assert main(["loops", str(store), "--depth", "3", "--seams", "--out", str(tmp_path / "l.json")]) == 0
    assert "homoclinic, words of length 2" in capsys.readouterr().out
    monkeypatch.setattr(loops, "_BLOCK", 4)
    whole = kf.open_diagram(tmp_path / "l.json")
    in_blocks = kf.find_loops(store, 3, seams=True)
    assert [(each.word, sorted(each.columns["r"])) for each in whole.curves] == [
        (each.word, sorted(each.columns["r"])) for each in in_blocks.curves
    ]
    with pytest.raises(kf.InputError, match="at most 7"):
        kf.find_loops(kf.open_scan(store).isel(symbol=slice(8)), 8)


@given(st.floats(0.7, 3.4), st.floats(-0.45, 0.45))
def test_the_crossings_of_a_circle_join_into_one_closed_line(radius, shift):
    places = []
    cells = []
    for line in range(-4, 5):
        if (square := radius**2 - (line - shift) ** 2) > 1e-6:
            for at in (shift + square**0.5, shift - square**0.5):
                cell = int(np.floor(at))
                places += [(at, line), (line, at)]
                cells += [(line * 20 + cell, (line - 1) * 20 + cell), (cell * 20 + line, cell * 20 + line - 1)]
    if (np.abs(np.ptp(np.round(places) - places, axis=1)) > 1e-6).all():  # it passes through no corner
        (chain,) = chains(np.array(cells), np.array(places))
        assert (chain[0], sorted(chain[1:])) == (chain[-1], list(range(len(places))))


@pytest.mark.slow
@pytest.mark.long
def test_loops_and_angles_in_a_workflow(tmp_path):
    (copy_workflow(tmp_path) / "config/config.yaml").write_text(
        "scans:\n"
        "  a: {model: lorenz, x: 'r=12:60:20', y: 'sigma=8:12:9', loops: true, reductions: []}\n"
        "  b: {model: lorenz, x: 'r=20:40:4', y: 'sigma=9:11:2', lyapunov: {time: 100, angle: true}}\n"
    )
    snakemake(tmp_path)
    assert {each.word for each in kf.open_diagram(tmp_path / "results/loops/a.json").curves} >= {"+", "+-", "+-----"}
    assert (tmp_path / "results/figures/b.angle.png").exists()


def test_the_search_of_a_large_store_keeps_its_blocks(store, monkeypatch):
    monkeypatch.setattr(loops, "_BLOCK", 8)
    in_series = kf.find_loops(store, 3, seams=True)
    monkeypatch.setattr("kneadflow.scan.levels._DISPLAY_POINTS", (8, 8, 8))
    searched = []
    crossings = loops.LoopSearch.crossings

    def fail_once(search, bisector, index, read):
        if len(searched) == 3:
            searched.append(None)
            raise OSError(28, "No space left on device")
        searched.append(index)
        return crossings(search, bisector, index, read)

    monkeypatch.setattr(loops.LoopSearch, "crossings", fail_once)
    with pytest.raises(OSError, match="No space"):
        kf.find_loops(store, 3, workers=1)
    first = searched[:3]
    assert kf.find_loops(store, 3, seams=True, workers=2) == in_series
    assert [searched.count(index) for index in first] == [1, 1, 1]
    count = len(searched)
    assert kf.find_loops(store, 3).curves == [curve for curve in in_series.curves if curve.kind != "seam"]
    assert len(searched) == count


def test_the_curves_of_a_long_grid_are_thinned_but_keep_their_ends(store, monkeypatch):
    whole = kf.find_loops(store, 2).curves[0].columns["r"]
    monkeypatch.setattr(loops, "_CURVE_POINTS", 7)
    assert kf.find_loops(store, 2).curves[0].columns["r"] == [*whole[:-1:3], whole[-1]]
