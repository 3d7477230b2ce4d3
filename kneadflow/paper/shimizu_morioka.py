"""Figures 1, 12 to 15 and 18: the Shimizu-Morioka model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from kneadflow.bifurcations.diagram import Diagram
from kneadflow.bifurcations.equilibria.manifolds import cycle_states
from kneadflow.kneading.tracing.orbit import orbit
from kneadflow.models.loading import load_model
from kneadflow.paper.drawing import draw_curves, hide_ticks_and_labels, letter, loop_name, mark, special, until_return
from kneadflow.paper.sources import Sources
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.marks import STYLES
from kneadflow.plotting.orbits import plot_orbit
from kneadflow.plotting.style import ORBIT_COLOUR, legend_below

MODEL = load_model("shimizu_morioka")
_LACUNA_COLOUR = "#f4b63f"


def fig01(figure: Figure, sources: Sources) -> None:
    """Draw the curves that end at the primary T-point, and the gap between two of them."""
    ax, gap = figure.subplots(1, 2, width_ratios=[1.5, 1])
    unfolding = sources.diagram("shimizu_morioka_t_point")
    names = {"spiral": "1-hom $O$", "focus_loop": "1-hom $O_{1,2}$", "focus_pair": "1-het $O_{1,2}$"}
    labels = [*draw_curves(ax, unfolding, names), mark(ax, unfolding, "T", "T-point", "T", markersize=3.5)]
    ax.set(xlim=(0.27, 0.5), ylim=(0.62, 0.96))
    letter(ax, "A", "the curves that end at a T-point")

    centre = special(unfolding, "T", "T-point").parameters["alpha"]
    cuts = [point.kind for point in unfolding.only("focus_loop").points]
    loop = [special(unfolding, "focus_loop", cut).parameters for cut in cuts]
    pair = [special(unfolding, "focus_pair", cut).parameters for cut in cuts]
    widths = [abs(one["lambda"] - other["lambda"]) for one, other in zip(loop, pair, strict=True)]
    gap.loglog([centre - each["alpha"] for each in loop], widths, "o-", color=STYLES["focus_heteroclinic"]["color"])
    gap.set(xlabel=r"$\alpha_\mathrm{T} - \alpha$", ylabel=r"$|\lambda_\mathrm{het} - \lambda_\mathrm{hom}|$")
    letter(gap, "B", "the sector between the last two")
    place_labels(ax, labels)


def _draw_primary(ax: Axes, primary: Diagram) -> list[Label]:
    """Draw the curves and points that Figures 12 and 13 share, and return their labels."""
    names = {"AH": "$AH$", "HB": "$HB$", "SN": "$SN$", "LA": "$LA$", "H2": "$H_2$", "AZ": "$A = 0$ line"}
    points = [("HB", "resonant saddle", r"$\sigma = 0$"), ("AH", "Bautin", "$GH$"), ("H2", "A=0", "$A = 0$")]
    return draw_curves(ax, primary, names) + [mark(ax, primary, *point, marker="s", markersize=4.5) for point in points]


def fig12(figure: Figure, sources: Sources) -> None:
    """Draw the primary bifurcation curves, and four phase portraits along alpha = 1.15."""
    axes = figure.subplot_mosaic("Ma;Mb;Mc;Md", width_ratios=[4, 1])
    primary = sources.diagram("shimizu_morioka")
    ax = axes["M"]
    labels = _draw_primary(axes["M"], primary)
    hopf, loop = (special(primary, name, "alpha=1.15").parameters for name in ("AH", "HB"))
    panel_lambda = {
        "a": hopf["lambda"] + 0.25,
        "b": (hopf["lambda"] + loop["lambda"]) / 2,
        "c": loop["lambda"],
        "d": loop["lambda"] - 0.2,
    }
    ax.axvline(loop["alpha"], color="0.6", linewidth=0.6)
    for name, value in panel_lambda.items():
        for side, colour in (("left", "#8fb0dd"), ("right", ORBIT_COLOUR)):
            path = orbit(MODEL, loop | {"lambda": value}, time=90, separatrix=side)
            if name == "c":
                path = until_return(path, 1)
            plot_orbit(path, "xy", ax=axes[name], events=False, color=colour, linewidth=0.6)
        hide_ticks_and_labels(axes[name])
        letter(axes[name], name, rf"$\lambda = {value:.3f}$")
        ax.plot(loop["alpha"], value, "o", color="black", markersize=3)
        labels.append(Label(name, np.array([[loop["alpha"], value]])))
    ax.set(xlim=(0, 1.4), ylim=(0.3, 1.6))
    place_labels(ax, labels)


def fig13(figure: Figure, sources: Sources) -> None:
    """Draw the detailed diagram above the kneading scan of the same region."""
    top, bottom = figure.subplots(2)
    unfolding = sources.diagram("shimizu_morioka_t_point")
    detail = sources.diagram("shimizu_morioka_detail")
    labels = _draw_primary(top, sources.diagram("shimizu_morioka"))
    labels += draw_curves(top, detail, {"PF": "$PF$", "PD": "$-1$", "LA2": "$LA_2$"})
    labels += draw_curves(
        top,
        detail,
        {"H3": loop_name("+-+"), "H4a": loop_name("+-+-"), "H4b": loop_name("+--+")},
        linewidth=0.6,
        color="#5a8fd6",
    )
    labels += draw_curves(
        top, unfolding, {"spiral": loop_name("+--"), "focus_loop": "loop of $O_{1,2}$"}, linewidth=0.7
    )
    sources.draw_scan(bottom, "shimizu_morioka")
    top.set(xlim=bottom.get_xlim(), ylim=bottom.get_ylim())
    letter(top, "A", "by continuation")
    letter(bottom, "B", "by kneadings")
    for ax, own in ((top, labels), (bottom, [])):
        place_labels(ax, [*own, *sources.draw_centres(ax, "shimizu_morioka"), mark(ax, unfolding, "T", "T-point", "T")])


def fig14(figure: Figure, sources: Sources) -> None:
    """Draw the kneading scan around the primary T-point."""
    ax = figure.add_subplot()
    sources.draw_scan(ax, "shimizu_morioka_zoom")
    sources.draw_centres(ax, "shimizu_morioka_zoom")
    place_labels(ax, [mark(ax, sources.diagram("shimizu_morioka_t_point"), "T", "T-point", "T")])


def fig15(figure: Figure, sources: Sources) -> None:
    """Draw the types of attractor in the plane, and an attractor with a lacuna."""
    left, right = figure.subplots(1, 2)
    sources.draw_scan(left, "shimizu_morioka_spectrum")
    lacunae = sources.lacunae("shimizu_morioka", "shimizu_morioka_spectrum")
    left.contourf(lacunae["alpha"], lacunae["lambda"], lacunae, [0.5, 1.5], colors=_LACUNA_COLOUR)
    legend: Any = left.get_legend()
    legend_below(left, [*legend.legend_handles, Patch(color=_LACUNA_COLOUR, label="chaos with a lacuna")], 3)
    letter(left, "A", "attractors by their Lyapunov spectra")
    point = special(sources.diagram("shimizu_morioka_cycles"), "figure8", "alpha=0.5")
    plot_orbit(orbit(MODEL, point.parameters, time=2500), ax=right, events=False, color="#2f6fd0", linewidth=0.2)
    cycle = cycle_states(MODEL, point, 600)[:, ::2]
    right.plot(*cycle.T, color="#8b0000", linewidth=1.6)
    letter(
        right, "B", rf"a lacuna at $\alpha = {point.parameters['alpha']:g}$, $\lambda = {point.parameters['lambda']:g}$"
    )
    place = np.array([[point.parameters["alpha"], point.parameters["lambda"]]])
    left.plot(*place.T, "o", color="white", markeredgecolor="black", markersize=4)
    place_labels(left, [Label("B", place)])


def fig18(figure: Figure, sources: Sources) -> None:
    """Draw the fine scan of the largest Lyapunov exponent."""
    ax = figure.add_subplot()
    sources.draw_scan(ax, "shimizu_morioka_lyapunov")
    saddles = sources.draw_centres(ax, "shimizu_morioka", t_points=False)
    place_labels(ax, [*saddles, mark(ax, sources.diagram("shimizu_morioka_t_point"), "T", "T-point", "T")])
