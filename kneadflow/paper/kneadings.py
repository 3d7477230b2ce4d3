"""Figures 6 and 7: what a kneading sequence is."""

import numpy as np
from matplotlib.figure import Figure

from kneadflow.kneading.api import kneadings
from kneadflow.kneading.tracing.orbit import cusp_map, orbit
from kneadflow.paper.drawing import letter, stated
from kneadflow.paper.sources import Sources
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.orbits import plot_orbit, plot_time_series
from kneadflow.plotting.style import ORBIT_COLOUR, SYMBOL_COLOURS
from kneadflow.plotting.typesetting import spelled_word
from kneadflow.words.api import kneading_invariant
from kneadflow.words.maps import lorenz_map
from kneadflow.words.packing import to_text

MAP = {"mu": -0.06, "A": 0.7, "nu": 0.65}
WORDS = {"A": "+--" + "+" * 47, "B": "+" + "-" * 49}
# These are the word and the inset for `Sources.look_up`. The start of word A is found beside a T-point.
# Word B fills a region, whose rim is not typical of it.
_LOOK_UPS = {"A": (WORDS["A"][:16], 0), "B": (WORDS["B"], 0.05)}


def fig06(figure: Figure, sources: Sources) -> None:
    """Draw the Lorenz map and the cusp map."""
    left, right = figure.subplots(1, 2)
    separatrix = lorenz_map(MAP["mu"], MAP["A"], MAP["nu"], length=14)
    iterates = separatrix["iterates"].values
    xi = np.linspace(0, 0.075, 400)
    left.plot([-1, 1], [-1, 1], [0, 0], [-1, 1], [-1, 1], [0, 0], color="0.7", linewidth=0.6)
    cobweb = np.repeat(iterates, 2)
    left.plot(cobweb[1:-1], cobweb[2:], color="0.25", linewidth=0.6)
    for side, colour in SYMBOL_COLOURS.items():
        left.plot(side * xi, side * (MAP["mu"] + MAP["A"] * xi ** MAP["nu"]), color=ORBIT_COLOUR, linewidth=1.6)
        own = separatrix["symbols"].values[:-1] == side
        left.plot(iterates[:-1][own], iterates[1:][own], "o", color=colour, markersize=4, label=f"${side:+}$")
    left.set(xlim=(-0.075, 0.075), ylim=(-0.075, 0.075), xlabel=r"$\xi_n$", ylabel=r"$\xi_{n+1}$")
    left.legend(loc="upper left")
    left.locator_params(nbins=5)
    letter(left, "A", f"the Lorenz map: {spelled_word(to_text(separatrix['symbols']))}…")

    attractor = orbit("lorenz", time=1500)
    cusp = cusp_map(attractor)
    right.plot([29, 49], [29, 49], color="0.7", linewidth=0.6)
    right.plot(cusp["maximum"], cusp["next_maximum"], ".", color=ORBIT_COLOUR, markersize=2)
    right.set(xlim=(29, 49), ylim=(29, 49), xlabel=r"$z_{\max,\,n}$", ylabel=r"$z_{\max,\,n+1}$")
    right.locator_params(nbins=5, steps=[1, 5, 10])
    letter(right, "B", "the cusp map at " + stated(attractor.attrs["parameters"], "r", "sigma"))
    place_labels(left, [Label("$O^+$", np.array([iterates[:2]]))])


def fig07(figure: Figure, sources: Sources) -> None:
    """Draw the separatrices of the words A and B, with their time series."""
    rows = figure.subplots(2, 2, width_ratios=[1, 2])
    for (portrait, series), (name, (word, inset)) in zip(rows, _LOOK_UPS.items(), strict=True):
        point = sources.look_up("lorenz", word, inset)
        path = orbit("lorenz", point, 14)
        result = kneadings("lorenz", point)
        plot_orbit(path, ax=portrait)
        plot_time_series(path, ax=series)
        letter(portrait, name, rf"$r = {point['r']:.2f}$, $\sigma = {point['sigma']:.2f}$")
        value = kneading_invariant(result, 0.5).item()
        series.set_title(f"{spelled_word(to_text(path['symbols']))}…     $P_{name}(1/2) = {value:.4f}$")
