"""The kinds of start. Importing one here registers it."""

from kneadflow.orbits.starts import given, separatrix  # noqa: F401
from kneadflow.orbits.starts.base import STARTS, Start

__all__ = ["STARTS", "Start"]
