"""Kneading scans of Lorenz-like systems. These names are the public interface; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kneadflow.errors import InputError, KneadflowError
    from kneadflow.figures.scans import plot_scan
    from kneadflow.models.model import Model, load_model
    from kneadflow.points import kneadings
    from kneadflow.scan.reading import open_scan
    from kneadflow.scan.runner import run_scan
    from kneadflow.status import Status
    from kneadflow.symbolic.reductions import kneading_invariant

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "KneadflowError",
    "Model",
    "Status",
    "kneading_invariant",
    "kneadings",
    "load_model",
    "open_scan",
    "plot_scan",
    "run_scan",
]

# Each is imported on first use, so that `kneadflow --help` waits for neither numba nor Dask.
_HOMES = {
    "errors": ["InputError", "KneadflowError"],
    "figures.scans": ["plot_scan"],
    "models.model": ["Model", "load_model"],
    "points": ["kneadings"],
    "scan.reading": ["open_scan"],
    "scan.runner": ["run_scan"],
    "status": ["Status"],
    "symbolic.reductions": ["kneading_invariant"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"kneadflow.{home}"), name)
    raise AttributeError(f"module 'kneadflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
