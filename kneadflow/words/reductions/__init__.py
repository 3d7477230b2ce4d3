"""The reductions of words. Importing one here registers it."""

from kneadflow.words.reductions import complexity, entropy, invariant, period, runs, trusted, word  # noqa: F401
from kneadflow.words.reductions.base import REDUCTIONS, Reduction

__all__ = ["REDUCTIONS", "Reduction"]
