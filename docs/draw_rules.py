"""Draws docs/images/rules.png: `python docs/draw_rules.py`."""

from pathlib import Path

import numpy as np
import xarray as xr

import kneadflow as kf
from kneadflow.plotting.style import new_figure

PLANES = {
    "lorenz": ({"sigma": (0.5, 65), "r": (10, 130)}, "x*y - b*z"),
    "shimizu_morioka": ({"lambda": (0.3, 1.6), "alpha": (0.02, 0.8)}, "x^2 - alpha*z"),
}

with new_figure((14, 8)) as figure:
    for row, (model, (region, rate_of_z)) in zip(figure.subplots(2, 3), PLANES.items(), strict=True):
        grid = {name: xr.DataArray(np.linspace(*ends, 400), dims=name) for name, ends in region.items()}
        rules = [{"rule": "turning_point"}, {"rule": "winding"}]
        rules.append({"rule": "section", "section": rate_of_z, "direction": "falling"})
        for ax, settings in zip(row, rules, strict=True):
            kf.plot_scan(kf.kneadings(model, grid, max_steps=2000, **settings), ax=ax)
            ax.set_title(f"{model}, {settings['rule']}")
    figure.savefig(Path(__file__).parent / "images" / "rules.png", dpi=90)
