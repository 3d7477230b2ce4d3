"""Figures 8 to 11: the parameter plane of the Lorenz equations."""

import numpy as np
from matplotlib.figure import Figure

from kneadflow.base.types import Floats
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.paper.drawing import crossings, draw_curves, letter, loop_name, mark, vertices
from kneadflow.paper.sources import Sources
from kneadflow.plotting.labels import Label, place_labels

T_POINTS = {"Q0": "$Q_0$", "Q1": "$Q_1$"}


def closing_point(plane: Diagram) -> Floats:
    """Return the point K, where the two boundaries of the attractor's region meet at the top."""
    found = crossings(vertices(plane, "l2"), vertices(plane, "lK"))
    return np.asarray(found[found[:, 1].argmax()])


def fig08(figure: Figure, sources: Sources) -> None:
    """Draw the kneading scan, a zoom on the primary T-point, and the homoclinic curves."""
    axes = figure.subplot_mosaic("AA;BC", height_ratios=[1.6, 1])
    plane = sources.diagram("lorenz")
    zoom = sources.diagram("lorenz_zoom")
    labels = {}
    for name, scan in (("A", "lorenz"), ("B", "lorenz_zoom")):
        sources.draw_scan(axes[name], scan)
        labels[name] = sources.draw_centres(axes[name], scan)
    labels["A"] += sources.draw_centres(axes["A"], "lorenz_zoom", t_points=False)
    loops = {f"turns{count}": f"{count} turns" for count in (12, 16, 20)}
    labels["B"] += draw_curves(axes["B"], zoom, loops | {"spiral": "spiral"}, linewidth=0.6)
    names = {"l1": loop_name("+"), "l4": loop_name("+-"), "l5": loop_name("+-+"), "focus_loop": "loop of $O_{1,2}$"}
    labels["C"] = draw_curves(axes["C"], plane, names) + draw_curves(axes["C"], zoom, {"spiral": None}, linewidth=0.3)
    axes["C"].set(xlim=(10, 130), ylim=(0.5, 30))
    for name, title in (("A", "kneadings"), ("B", "the primary T-point"), ("C", "homoclinic curves")):
        letter(axes[name], name, title)
        labels[name] += [mark(axes[name], plane, key, "T-point", text) for key, text in T_POINTS.items()]
    for name, ax in axes.items():
        place_labels(ax, labels[name])


def fig09(figure: Figure, sources: Sources) -> None:
    """Draw the region in which the Lorenz attractor exists."""
    ax = figure.add_subplot()
    plane = sources.diagram("lorenz")
    top = closing_point(plane)
    first, second = (vertices(plane, name) for name in ("l2", "lK"))
    first, second = (each[each[:, 1] < top[1]] for each in (first, second))
    first = first[first[:, 0] < second[:, 0].max() + 2]
    first, second = (each[np.argsort(each[:, 1])] for each in (first, second))
    ax.fill(*np.vstack([first, top, second[::-1]]).T, color="#f3d9a4", linewidth=0)
    labels = draw_curves(ax, plane, {"l2": "$l_a$", "lK": "$l_K$", "l3": "Hopf"})
    ax.plot(*top, "o", color="black", markersize=4.5)
    ax.text(27.9, 8.4, "Lorenz\nattractor", ha="center", va="center", size=12)
    ax.set(xlim=(20, 45), ylim=(4, 25))
    place_labels(ax, [*labels, mark(ax, plane, "Q0", "T-point", "$Q_0$"), Label("$K$", top[None])])


def fig10(figure: Figure, sources: Sources) -> None:
    """Draw the scan of the largest Lyapunov exponent."""
    ax = figure.add_subplot()
    sources.draw_scan(ax, "lorenz_lyapunov")
    place_labels(ax, [mark(ax, sources.diagram("lorenz"), "Q0", "T-point", "$Q_0$", color="red", markersize=6)])


def fig11(figure: Figure, sources: Sources) -> None:
    """Draw the kneadings and the largest exponent on the extended plane."""
    left, right = figure.subplots(1, 2)
    sources.draw_scan(left, "lorenz_extended")
    sources.draw_scan(right, "lorenz_extended_lyapunov")
    letter(left, "A", "kneadings, with T-points and a saddle")
    letter(right, "B", "the largest Lyapunov exponent")
    labels = sources.draw_centres(left, "lorenz_extended") + sources.draw_centres(left, "lorenz", t_points=False)
    for ax in (left, right):
        marks = [mark(ax, sources.diagram("lorenz"), key, "T-point", text) for key, text in T_POINTS.items()]
        if ax is left:
            marks += labels
        place_labels(ax, marks)
