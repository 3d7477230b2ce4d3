"""Figures 2 to 5: how the Lorenz attractor is born, and its T-point."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.connections.focus_loops import orbit_to_saddle
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.cycles.first_cycles import cycle_on_branch
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.manifolds import cycle_states, stable_cylinder
from kneadflow.bifurcations.equilibria.search import side_equilibria
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.orbit import orbit
from kneadflow.models.loading import load_model
from kneadflow.paper.drawing import draw_curves, label_3d, letter, special, stated, tidy_3d, until_return
from kneadflow.paper.sources import Sources
from kneadflow.plotting.labels import Label, place_labels
from kneadflow.plotting.marks import draw_branch
from kneadflow.plotting.orbits import plot_orbit, plot_time_series
from kneadflow.plotting.style import ORBIT_COLOUR

LORENZ = load_model("lorenz")
MIRROR = np.array([-1, -1, 1])
CYCLE_COLOUR = "#b3261e"
LEFT_COLOUR = "#8fb0dd"
FOCUS_COLOUR = "#7b3fa0"
CLASSIC = "sigma=10"


def fig02(figure: Figure, sources: Sources) -> None:
    """Draw the equilibria, the saddle cycles and the attractor against r."""
    ax = figure.add_subplot()
    plane = sources.diagram("lorenz")
    cycles = sources.diagram("lorenz_cycles").curves[0].columns
    curves = {"P": "pitchfork", "hom": "l1", "het": "l2", "AH": "l3"}
    thresholds = {name: special(plane, curve, CLASSIC).parameters["r"] for name, curve in curves.items()}

    chaotic = np.linspace(thresholds["het"], 31, 15)
    extents = [float(abs(orbit(LORENZ, {"r": r}, 20)["observable"]).max()) for r in chaotic]
    ax.fill_between(chaotic, extents, color="0.86", linewidth=0)
    r = np.union1d(np.linspace(0, 31, 500), thresholds["P"] + np.geomspace(1e-6, 0.1, 20))
    parameters = np.column_stack([r, np.tile(list(LORENZ.parameters.values())[1:], (len(r), 1))])
    origin = [Equilibrium.central(LORENZ, each) for each in parameters]
    foci = [side_equilibria(LORENZ, each)[0] for each in parameters[r > thresholds["P"]]]
    for branch in (origin, foci):
        places = [each.parameters[0] for each in branch]
        heights = [each.state[0] for each in branch]
        draw_branch(ax, places, heights, [each.unstable == 0 for each in branch], color=ORBIT_COLOUR, linewidth=1.6)
    for column in ("observable_min", "observable_max"):
        draw_branch(ax, cycles["r"], np.abs(cycles[column]), cycles["stable"], color=CYCLE_COLOUR)
    loop = float(orbit(LORENZ, {"r": thresholds["hom"]}, 1)["observable"].max())
    ax.plot([thresholds["hom"]] * 2, [0, loop], color="black", linewidth=1.6)

    for name, value in thresholds.items():
        ax.axvline(value, color="0.55", linewidth=0.5, zorder=0.5)
        side = {"het": "right", "AH": "left"}.get(name, "center")
        ax.text(value, 1.015, rf"$r_\mathrm{{{name}}}$", transform=ax.get_xaxis_transform(), ha=side, size=13)
    handles = {
        "stable equilibrium": Line2D([], [], color=ORBIT_COLOUR),
        "unstable equilibrium": Line2D([], [], color=ORBIT_COLOUR, linestyle="--"),
        "saddle cycles, extremes": Line2D([], [], color=CYCLE_COLOUR, linestyle="--"),
        "homoclinic butterfly": Line2D([], [], color="black"),
        "Lorenz attractor": Patch(color="0.86"),
    }
    ax.legend(handles.values(), handles, loc="upper left", bbox_to_anchor=(0.04, 1))
    ax.set(xlim=(0, 31), ylim=(-0.8, 22), xlabel="$r$", ylabel="$|x|$")
    names = {"$O$": [7, 0], "$O_{1,2}$": [foci[110].parameters[0], foci[110].state[0]]}
    labels = [Label(text, np.array([place]), ORBIT_COLOUR) for text, place in names.items()]
    labels.append(Label("$L_{1,2}$", np.column_stack([cycles["r"], cycles["observable_max"]]), CYCLE_COLOUR))
    place_labels(ax, labels)


def _portrait(ax: Axes, r: float, time: float, loop: int | None = None, **style: Any) -> None:
    """Draw both separatrices and the foci. A homoclinic loop of `loop` symbols is cut at its return."""
    for side, colour in (("left", LEFT_COLOUR), ("right", ORBIT_COLOUR)):
        path = orbit(LORENZ, {"r": r}, time=time, separatrix=side)
        plot_orbit(until_return(path, loop) if loop else path, ax=ax, events=False, color=colour, **style)
    foci = side_equilibria(LORENZ, np.array(list(path.attrs["parameters"].values())))
    ax.plot(*np.array([focus.state[::2] for focus in foci]).T, "o", color=FOCUS_COLOUR, markersize=3, zorder=6)
    ax.tick_params(labelsize=8)


def fig03(figure: Figure, sources: Sources) -> None:
    """Draw the Lorenz plane, and six phase portraits along sigma = 10."""
    plane = sources.diagram("lorenz")
    branch = sources.diagram("lorenz_cycles")
    axes = figure.subplot_mosaic("MMAB;MMCD;MMEF")
    curve_r = {name: special(plane, name, CLASSIC).parameters["r"] for name in ("l1", "l2", "l4", "l5")}
    cycle = min(branch.points, key=lambda point: point.parameters["r"])
    panel_r = {
        "A": 9.0,
        "B": curve_r["l1"],
        "C": cycle.parameters["r"],
        "D": curve_r["l2"],
        "E": 28.0,
        "F": curve_r["l5"],
    }
    for name, time, loop in (
        ("A", 12, None),
        ("B", 6, 1),
        ("C", 25, None),
        ("D", 12, None),
        ("E", 60, None),
        ("F", 4, 3),
    ):
        _portrait(axes[name], panel_r[name], time, loop, linewidth=0.35 if name == "E" else 0.7)
        letter(axes[name], name, f"$r = {panel_r[name]:.5g}$")
    rows = branch.curves[0].columns
    line = Plane(LORENZ, {"r": (min(rows["r"]), max(rows["r"]))}, branch.fixed, KneadingSettings())
    landing = cycle_on_branch(line, rows, curve_r["l2"]).states()
    for name, states in (("C", cycle_states(LORENZ, cycle)), ("D", landing)):
        for each in (states, states * MIRROR):
            axes[name].plot(each[:, 0], each[:, 2], color=CYCLE_COLOUR, linewidth=1.1)

    ax = axes["M"]
    labels = draw_curves(ax, plane, {"pitchfork": "$r = 1$", **{f"l{n}": f"$l_{n}$" for n in range(1, 6)}})
    ax.axhline(10, color="0.6", linewidth=0.5, zorder=0.5)
    ax.plot(list(panel_r.values()), [10] * 6, "o", color="black", markersize=3)
    ax.set(xlim=(0, 130), ylim=(0, 40))
    for name, symbols, left in (("l4", 2, 0.52), ("l5", 3, 0.76)):
        inset = ax.inset_axes((left, 0.77, 0.22, 0.17))
        plot_orbit(until_return(orbit(LORENZ, {"r": curve_r[name]}, time=4), symbols), ax=inset, events=False)
        inset.set(xticks=[], yticks=[], xlabel=f"loop on $l_{name[1]}$", ylabel="")
        inset.xaxis.label.set_fontsize(10)
    for name, r in panel_r.items():
        ax.annotate(name, (r, 10), (-5 if name in "BDF" else 0, 5), textcoords="offset points", ha="center")
    place_labels(ax, labels)


def fig04(figure: Figure, sources: Sources) -> None:
    """Draw the newborn attractor with the stable manifolds of the saddle cycles."""
    ax: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    point = max(sources.diagram("lorenz_cycles").points, key=lambda each: each.parameters["r"])
    long_run = orbit(LORENZ, point.parameters, time=700)
    plot_orbit(long_run.sel(time=slice(560, None)), "xyz", ax=ax, events=False, color="0.6", linewidth=0.25)
    centre = side_equilibria(LORENZ, np.array(list(point.parameters.values())))[0]
    focus = centre.state
    cycle = cycle_states(LORENZ, point)
    cylinder = stable_cylinder(centre, cycle, reach=8)
    first_turns = long_run["state"].sel(time=slice(2.6)).values
    tidy_3d(ax, [(-21, 21), (-22, 22), (0, 44)], 14, -72)
    ax.xaxis.labelpad = 8  # This keeps the label clear of the tick label 0.
    for index, mirror in enumerate((np.ones(3), MIRROR), start=1):
        ax.plot(*(first_turns * mirror).T, color="#2f7fe0", linewidth=1.1, zorder=3)
        ax.plot_surface(*np.moveaxis(cylinder * mirror, -1, 0), color="#1b2f7a", alpha=0.3, linewidth=0, zorder=4)
        ax.plot(*(cycle * mirror).T, color=CYCLE_COLOUR, linewidth=1.5, zorder=5)
        ax.plot(*(focus * mirror)[:, None], "o", color=FOCUS_COLOUR, markersize=6, zorder=6)
        side = mirror[0]
        label_3d(
            ax,
            rf"$\Gamma_{index}$",
            first_turns[first_turns[:, 0].argmax()] * mirror,
            (-12, 8) if side < 0 else (-22, 22),
            "#2f7fe0",
        )
        label_3d(ax, f"$O_{index}$", focus * mirror, (0, 11), FOCUS_COLOUR)
        label_3d(ax, f"$L_{index}$", cycle[cycle[:, 2].argmax()] * mirror, (0, 10), CYCLE_COLOUR)
        rim = (cylinder * mirror).reshape(-1, 3)
        label_3d(ax, f"$W^s_{{L_{index}}}$", rim[np.argmax(rim[:, 0] * side)], (15 * side, -10), "#1b2f7a")
    label_3d(ax, "$O$", np.zeros(3), (0, -11))
    ax.set_title(stated(point.parameters, "r", "sigma"))


def fig05(figure: Figure, sources: Sources) -> None:
    """Draw the connections at the primary T-point, and two time series."""
    axes = figure.subplot_mosaic("AB;AC", per_subplot_kw={"A": {"projection": "3d", "computed_zorder": False}})
    point = special(sources.diagram("lorenz"), "Q0", "T-point").parameters
    ax = axes["A"]
    long_run = orbit(LORENZ, point, time=400)
    parameters = np.array(list(point.values()))
    attractor = long_run.sel(time=slice(330, None)).isel(symbol=long_run["event_time"] > 330)
    plot_orbit(attractor, "xyz", ax=ax, color="#a5d6a0", linewidth=0.4)
    focus = side_equilibria(LORENZ, parameters)[0]
    saddle = Equilibrium.central(LORENZ, parameters)
    way_back = orbit_to_saddle(End(focus, 2, leaves=True), End(saddle, 1, leaves=False)).dense(3)
    way_out = long_run["state"].sel(time=slice(4)).values
    tidy_3d(ax, [(-24, 24), (-26, 26), (0, 56)], 14, -72)
    for index, mirror in enumerate((np.ones(3), MIRROR), start=1):
        ax.plot(*(np.vstack([way_back, saddle.state]) * mirror).T, color="#3d3d3d", linewidth=0.3, zorder=3)
        ax.plot(*(way_out * mirror).T, color="black", linewidth=1.5, zorder=4)
        ax.plot(*(focus.state * mirror)[:, None], "o", color="#2f7fe0", markersize=7, zorder=7)
        label_3d(ax, f"$O_{index}$", focus.state * mirror, (0, 13))
    label_3d(ax, "$O$", saddle.state, (0, -11))
    letter(ax, "A", rf"the T-point: $r = {point['r']:.4f}$, $\sigma = {point['sigma']:.4f}$")

    plot_time_series(orbit(LORENZ, point, time=5), ax=axes["B"])
    letter(axes["B"], "B", "its right separatrix")
    typical = sources.look_up("lorenz", "+---+--+-")
    plot_time_series(orbit(LORENZ, typical, 12), ax=axes["C"])
    letter(axes["C"], "C", rf"a typical one: $r = {typical['r']:.2f}$, $\sigma = {typical['sigma']:.2f}$")
