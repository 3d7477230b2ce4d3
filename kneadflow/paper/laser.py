"""Figures 16 and 17: the six-dimensional laser."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kneadflow.bifurcations.diagram import Diagram
from kneadflow.kneading.tracing.orbit import orbit
from kneadflow.paper.drawing import draw_curves, letter, loop_name, mark, stated
from kneadflow.paper.sources import Sources
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.orbits import plot_orbit

LACUNA = {"a": 3.8, "b": 0.5}


def _resonant_saddles(ax: Axes, diagram: Diagram) -> list[Label]:
    """Mark the resonant saddle on the loop Hom, if there is one, and return its label."""
    resonant = any(point.kind == "resonant saddle" for point in diagram.only("Hom").points)
    return [mark(ax, diagram, "Hom", "resonant saddle", "resonant saddle", marker="^")] if resonant else []


def fig16(figure: Figure, sources: Sources) -> None:
    """Draw the laser's attractor with a lacuna, and its bifurcation diagram."""
    left, right = figure.subplots(1, 2)
    diagram = sources.diagram("laser_g52")
    attractor = orbit("laser", LACUNA, time=2500).sel(time=slice(200, None))
    plot_orbit(attractor, ("beta", "D23"), ax=left, events=False, linewidth=0.15)
    letter(left, "A", "a lacuna at " + stated(attractor.attrs["parameters"], "a", "b", "g", "sigma"))

    labels = draw_curves(right, diagram, {"PF": "$BP$", "AH0": "$HB$", "AH12": "$HB$", "Hom": "$HO$", "HE": "$HE$"})
    labels += draw_curves(right, diagram, {"spiral": loop_name("+--")}, linewidth=0.7, color="#5a8fd6")
    labels += [mark(right, diagram, "PF", "double zero", "$C2$"), mark(right, diagram, "T", "T-point", "$T$")]
    right.set(xlim=(3.4, 4.9), ylim=(0.25, 0.75))
    letter(right, "B", stated(diagram.fixed, "g", "sigma"))
    place_labels(right, labels + _resonant_saddles(right, diagram))


def fig17(figure: Figure, sources: Sources) -> None:
    """Draw the laser's kneading scan, and its diagrams at two values of sigma."""
    axes = figure.subplot_mosaic("AA;BC", height_ratios=[1.6, 1])
    sources.draw_scan(axes["A"], "laser")
    letter(axes["A"], "A", "kneadings at " + stated(sources.constants("laser"), "g", "sigma"))
    labels = {
        "A": [
            *sources.draw_centres(axes["A"], "laser"),
            mark(axes["A"], sources.diagram("laser"), "T", "T-point", "$T$"),
        ]
    }
    for name, key, region in (("B", "laser", (3.2, 4.8, 0.2, 0.75)), ("C", "laser_sigma2", (2.2, 4.7, 0.1, 1.45))):
        ax = axes[name]
        diagram = sources.diagram(key)
        labels[name] = draw_curves(ax, diagram, {"PF": "$PF$", "AH0": "$AH_0$", "AH12": "$AH_{1,2}$", "Hom": "$Hom$"})
        labels[name] += [mark(ax, diagram, "PF", "double zero", "$BT$"), mark(ax, diagram, "T", "T-point", "$T$")]
        labels[name] += _resonant_saddles(ax, diagram)
        ax.axis(region)
        letter(ax, name, stated(diagram.fixed, "g", "sigma"))
    for name, ax in axes.items():
        place_labels(ax, labels[name])
