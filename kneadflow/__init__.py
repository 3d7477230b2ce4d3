"""Kneading invariants, Lyapunov exponents, attractors and bifurcation curves over parameter space.

These names are the public interface, and all else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kneadflow.base.version import __version__ as __version__

if TYPE_CHECKING:
    from kneadflow.base.errors import InputError, KneadflowError, SolveError
    from kneadflow.base.status import Status
    from kneadflow.bifurcations.api import t_point
    from kneadflow.bifurcations.diagram import Curve, Diagram, Point, open_diagram
    from kneadflow.explorer.api import Explorer, explore
    from kneadflow.exponents.api import lyapunov
    from kneadflow.kneading.api import kneadings
    from kneadflow.kneading.critical.return_map import return_map
    from kneadflow.kneading.tracing.orbit import cusp_map, orbit
    from kneadflow.limit_sets.api import attractors
    from kneadflow.limit_sets.attractor import Attractor
    from kneadflow.models.loading import load_model
    from kneadflow.models.model import Model
    from kneadflow.plotting.curves import plot_curves
    from kneadflow.plotting.orbits import plot_orbit, plot_time_series
    from kneadflow.plotting.return_maps import plot_return_map
    from kneadflow.plotting.scans import plot_scan
    from kneadflow.scan.api import run_scan
    from kneadflow.scan.bifurcations.api import bifurcation_curve, find_centres, find_loops
    from kneadflow.scan.store.reading import open_scan
    from kneadflow.words.api import (
        complexity,
        entropy,
        kneading_invariant,
        periodic_tail,
        reduce_words,
        runs,
        short_word,
    )
    from kneadflow.words.maps import lorenz_map
    from kneadflow.workflow.new_study import snakefile

__all__ = [
    "Attractor",
    "Curve",
    "Diagram",
    "Explorer",
    "InputError",
    "KneadflowError",
    "Model",
    "Point",
    "SolveError",
    "Status",
    "attractors",
    "bifurcation_curve",
    "complexity",
    "cusp_map",
    "entropy",
    "explore",
    "find_centres",
    "find_loops",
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
    "plot_return_map",
    "plot_scan",
    "plot_time_series",
    "reduce_words",
    "return_map",
    "run_scan",
    "runs",
    "short_word",
    "snakefile",
    "t_point",
]

# Each name is imported on first use, so that `kneadflow --help` waits for neither numba nor Dask.
_NAMES_BY_MODULE = {
    "base.errors": ["InputError", "KneadflowError", "SolveError"],
    "base.status": ["Status"],
    "bifurcations.api": ["t_point"],
    "bifurcations.diagram": ["Curve", "Diagram", "Point", "open_diagram"],
    "explorer.api": ["Explorer", "explore"],
    "exponents.api": ["lyapunov"],
    "limit_sets.attractor": ["Attractor"],
    "kneading.api": ["kneadings"],
    "kneading.critical.return_map": ["return_map"],
    "kneading.tracing.orbit": ["cusp_map", "orbit"],
    "limit_sets.api": ["attractors"],
    "models.loading": ["load_model"],
    "models.model": ["Model"],
    "plotting.curves": ["plot_curves"],
    "plotting.orbits": ["plot_orbit", "plot_time_series"],
    "plotting.return_maps": ["plot_return_map"],
    "plotting.scans": ["plot_scan"],
    "scan.bifurcations.api": ["bifurcation_curve", "find_centres", "find_loops"],
    "scan.api": ["run_scan"],
    "scan.store.reading": ["open_scan"],
    "words.api": ["complexity", "entropy", "kneading_invariant", "periodic_tail", "reduce_words", "runs", "short_word"],
    "words.maps": ["lorenz_map"],
    "workflow.new_study": ["snakefile"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"kneadflow.{module}"), name)
    raise AttributeError(f"module 'kneadflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
