"""The memory that the computation of a word takes, which sets the size of a card's batches."""

from kneadflow.kneading.integration.integrator import integrator_for
from kneadflow.kneading.integration.repeats import cycle_tests
from kneadflow.kneading.integration.words import word_layout
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.orbits.cycles import CYCLE_TEST
from kneadflow.orbits.returns import Returns
from kneadflow.orbits.saddles import search_layout
from kneadflow.simd.transfers import NUMBER_BYTES

_FOLD_SAMPLES = 64  # The search for a critical point follows at most so many orbits at once.
_QUEUES = 8  # No more than this many are alive at once.


def working_bytes(model: Model, settings: KneadingSettings) -> int:
    """A bound on the bytes that `compute_words` holds on its target for each point."""
    orbit = integrator_for(model, settings).layout.numbers
    if settings.refine:
        orbit *= 2
    # A word has a copy while it is verified, and while it is read.
    words = 2 * word_layout(model, settings).numbers
    beside_orbit = search_layout(model).numbers
    if settings.critical:
        beside_orbit += _FOLD_SAMPLES * orbit
    if cycle_tests(model, settings):
        beside_orbit += 2 * Returns(model).routine.layout.numbers + CYCLE_TEST.numbers
    return (orbit + words + beside_orbit + _QUEUES) * NUMBER_BYTES
