"""Kneading scans of Lorenz-like systems. These names are the public interface; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kneadflow.bifurcations.api import bifurcation_curve, find_centres, t_point
    from kneadflow.bifurcations.diagram import Diagram, open_diagram
    from kneadflow.errors import InputError, KneadflowError, SolveError
    from kneadflow.exponents.attractors import Attractor
    from kneadflow.figures.curves import plot_curves
    from kneadflow.figures.orbits import plot_orbit, plot_time_series
    from kneadflow.figures.scans import plot_scan
    from kneadflow.models.model import Model, load_model
    from kneadflow.orbits import cusp_map, orbit
    from kneadflow.pipeline.template import snakefile
    from kneadflow.points import kneadings, lyapunov
    from kneadflow.scan.reading import open_scan
    from kneadflow.scan.runner import run_scan
    from kneadflow.status import Status
    from kneadflow.symbolic.maps import lorenz_map
    from kneadflow.symbolic.reductions import complexity, entropy, kneading_invariant, periodic_tail, short_word

__version__ = "0.1.0"
__all__ = [
    "Attractor",
    "Diagram",
    "InputError",
    "KneadflowError",
    "Model",
    "SolveError",
    "Status",
    "bifurcation_curve",
    "complexity",
    "cusp_map",
    "entropy",
    "find_centres",
    "kneading_invariant",
    "kneadings",
    "load_model",
    "lorenz_map",
    "lyapunov",
    "open_diagram",
    "open_scan",
    "orbit",
    "periodic_tail",
    "plot_curves",
    "plot_orbit",
    "plot_scan",
    "plot_time_series",
    "run_scan",
    "short_word",
    "snakefile",
    "t_point",
]

# Each is imported on first use, so that `kneadflow --help` waits for neither numba nor Dask.
_HOMES = {
    "bifurcations.api": ["bifurcation_curve", "find_centres", "t_point"],
    "bifurcations.diagram": ["Diagram", "open_diagram"],
    "errors": ["InputError", "KneadflowError", "SolveError"],
    "exponents.attractors": ["Attractor"],
    "figures.curves": ["plot_curves"],
    "figures.orbits": ["plot_orbit", "plot_time_series"],
    "figures.scans": ["plot_scan"],
    "models.model": ["Model", "load_model"],
    "orbits": ["cusp_map", "orbit"],
    "pipeline.template": ["snakefile"],
    "points": ["kneadings", "lyapunov"],
    "scan.reading": ["open_scan"],
    "scan.runner": ["run_scan"],
    "status": ["Status"],
    "symbolic.maps": ["lorenz_map"],
    "symbolic.reductions": ["complexity", "entropy", "kneading_invariant", "periodic_tail", "short_word"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"kneadflow.{home}"), name)
    raise AttributeError(f"module 'kneadflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
