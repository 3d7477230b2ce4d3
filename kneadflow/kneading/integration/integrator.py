"""Chooses the observer that writes a model's symbols."""

from kneadflow.kneading.critical.slopes import FlowSlopes, MapSlopes
from kneadflow.kneading.integration.flows import FlowWords
from kneadflow.kneading.integration.maps import MapWords
from kneadflow.kneading.integration.record import Words
from kneadflow.kneading.integration.word_integrator import WordIntegrator
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.model import Model
from kneadflow.orbits.size import require_compilable
from kneadflow.taylor.precisions import PRECISIONS, Accuracy
from kneadflow.taylor.roots import watched_expressions


def integrator_for(
    model: Model, settings: KneadingSettings, accuracy: Accuracy | None = None, *, locates: bool = False
) -> WordIntegrator:
    accuracy = accuracy or PRECISIONS[settings.precision].accuracy
    start = settings.start_of(model)
    triggers = settings.triggers(model)
    section = settings.section_of(model)
    require_compilable(model, watched_expressions(triggers), int(bool(section)), extended=accuracy.extended)
    if model.is_map:
        words: Words = (MapSlopes if section else MapWords)(model, triggers, accuracy, locates)
    elif section:
        words = FlowSlopes(model, triggers, accuracy, locates, start.at_saddle, section)
    else:
        words = FlowWords(model, triggers, accuracy, locates, start.at_saddle)
    return WordIntegrator.of(start, words)
