"""What the page tells of one point: its orbit and word, its exponents, and the attractors that coexist there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from kneadflow.base.errors import InputError, KneadflowError, SolveError
from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.bifurcations.equilibria.search import equilibria_along
from kneadflow.explorer.page import texts
from kneadflow.explorer.page.sketches import Sketcher, Sketches, attractor_colour
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.views.evaluation import evaluate
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import ATTRACTORS, CRITICAL, PANELS, WORDS, ViewState
from kneadflow.kneading.critical.return_map import shown_return_map, thickness_warning
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.orbit import orbit, shown_time
from kneadflow.limit_sets.method import AttractorMethod
from kneadflow.limit_sets.paths import AttractorPath, attractor_paths
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.models.model import Model
from kneadflow.models.powers import variant_at
from kneadflow.plotting.orbits import before_escape

_STARTS = 24
_MOST_ATTRACTORS = 8  # There are no more colours.
_NUDGE = 1e-4  # A start lies this share of the orbit's range from an equilibrium.
_BOX_REACH = 1.5  # By default the starts lie within this many times the orbit's greatest size in each variable.


class PointReport(NamedTuple):
    """What is known of a point so far: the lines of HTML about it, and any new sketches."""

    facts: list[str]
    sketches: Sketches | None = None


def box_settings(exploration: Exploration, box: object) -> AttractorSettings:
    """Return the settings that look for attractors from starts in a box, which may be the text of a field."""
    if isinstance(box, str):
        box = box.replace(",", " ").split()
        if not all("=" in word for word in box):
            raise InputError("box: must give the range of some variables; write it as in x=-3:3 y=0:1")
    settings = AttractorSettings.checked(dict(exploration.settings[ATTRACTORS]) | {"starts": _STARTS, "box": box})
    return AttractorMethod(exploration.model, settings).settings


def inspect(
    exploration: Exploration, pool: TilePool, view: ViewState, at: tuple[float, ...], length: int
) -> Iterator[PointReport]:
    """Yield ever fuller reports of a point, with words of this `length`."""
    model = exploration.model
    point = view.point(at)
    parameters = np.array([point[name] for name in model.parameters])
    settings = exploration.words(view, length, view.word_panel or WORDS)
    followed = settings.followed(model)
    sketcher = Sketcher(exploration, view, followed, parameters)
    facts = [texts.place(dict(zip(view.names, at, strict=True)))]
    with pool.paused():
        path, lines = _traced(model, point, settings)
        sketches = sketcher.sketches(path)
    facts += lines
    yield PointReport(facts, sketches)

    graph = None
    if path and view.word_panel == CRITICAL:
        graph = shown_return_map(model, {name: point[name] for name in model.parameters}, settings)
        if warning := thickness_warning(graph):
            facts = [*facts, texts.remark(warning.partition(":")[0])]
        yield PointReport(facts, sketcher.sketches(path, graph=graph))
    for line in _other_results(exploration, point):
        facts = [*facts, line]
        yield PointReport(facts)

    if view.word_panel:  # The picture of the words matters more than other attractors.
        pool.wait_until_idle()
    of_box = box_settings(exploration, view.box or _box_around(model, path))
    attractors = attractor_paths(model, parameters, of_box, _beside_stable_equilibria(followed, parameters, path))
    # Beside the orbit of a word, an only attractor would add nothing to the picture.
    are_drawn = len(attractors) > 1 or not view.word_panel
    facts = [*facts, *_captions(model, attractors, are_drawn=are_drawn)]
    yield PointReport(facts, sketcher.sketches(path, attractors[:_MOST_ATTRACTORS], graph) if are_drawn else None)


def _traced(model: Model, point: dict[str, float], settings: KneadingSettings) -> tuple[xr.Dataset | None, list[str]]:
    """Return the orbit with a line for any word that it writes, or else None with the reason."""
    followed = settings.followed(model)
    try:
        path = orbit(model, point, time=shown_time(followed, settings), **dict(settings))
    except KneadflowError as error:
        return None, [texts.remark(str(error))]
    word = {"symbols": path["symbols"].values[: settings.length], "status": path["status"].values}
    lines = [texts.result(PANELS[WORDS], word, followed.alphabet)] if settings.triggers(followed) else []
    return before_escape(path) if path["status"] == Status.ESCAPED else path, lines


def _other_results(exploration: Exploration, point: dict[str, float]) -> Iterator[str]:
    """Yield a line for the exponents, and for any other kind of scan but words and attractors."""
    model = exploration.model
    for name in exploration.panels:
        kind = PANELS[name]
        if not kind.writes_words and name != ATTRACTORS:
            arrays = evaluate(kind(model, kind.for_one_point(model, exploration.settings[name])), point)
            result, remark = kind.caption({key: each[0] for key, each in arrays.items()})
            # A remark on a result would only repeat the attractor's own line.
            yield texts.plain(result) or texts.remark(remark)


def _box_around(model: Model, path: xr.Dataset | None) -> dict[str, tuple[float, float]]:
    """Return a box that holds an orbit and its mirror images, since coexisting attractors are often such images."""
    sizes = np.abs(path["state"].values).max(0) if path else np.zeros(len(model.variables))
    reaches = np.where((sizes > 0) & np.isfinite(sizes), _BOX_REACH * sizes, 1).tolist()
    return {name: (-reach, reach) for name, reach in zip(model.variables, reaches, strict=True)}


def _beside_stable_equilibria(model: Model, parameters: Floats, path: xr.Dataset | None) -> Floats:
    """Return a state beside each stable equilibrium near an orbit, since the starts may all miss a small basin."""
    none = np.empty((0, len(model.variables)))
    if not (path and model.can_rest):
        return none
    states = path["state"].values
    nudge = _NUDGE * np.ptp(states, axis=0)
    try:
        equilibria = equilibria_along(variant_at(model, parameters), parameters, states)
        return np.vstack([none, *(each.state + nudge for each in equilibria if each.unstable == 0)])
    except SolveError:
        return none


def _captions(model: Model, attractors: list[AttractorPath], *, are_drawn: bool) -> list[str]:
    lines = []
    for index, each in enumerate(attractors[:_MOST_ATTRACTORS]):
        line = texts.result(AttractorMethod, each.results, model.alphabet)
        lines.append(f"{texts.swatch(attractor_colour(index))} {line}" if are_drawn and len(each.times) else line)
    if len(attractors) > _MOST_ATTRACTORS:
        lines.append(texts.remark(f"and {len(attractors) - _MOST_ATTRACTORS} more, which are not drawn"))
    own, *others = lines
    heading = f"{_STARTS - 1} other starts {'also find:' if others else 'find no other'}"
    return [own, texts.remark(heading), *others]
