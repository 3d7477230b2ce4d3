"""The bifurcations that the page solves for: a T-point or a curve at a click, or all the loops in view."""

from dataclasses import replace

import numpy as np

from kneadflow.base.counts import count_of
from kneadflow.base.errors import InputError, SolveError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.curves import compute_diagram
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.bifurcations.kinds import CURVE_KINDS
from kneadflow.bifurcations.settings import CurveSettings, LoopSettings
from kneadflow.bifurcations.summaries import describe_point
from kneadflow.explorer.tiles.planning import shared_in_view
from kneadflow.explorer.views.choices import has_two_wings
from kneadflow.explorer.views.evaluation import evaluate
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.view_state import WORDS, ViewState
from kneadflow.scan.bifurcations.loops import LoopSearch
from kneadflow.scan.kinds import USUAL_KIND
from kneadflow.words.packing import to_text

# The solver's tolerances make no sense in a region narrower than this share of a parameter's size.
_NARROWEST = 0.02
_CLICK_REACH = 0.012  # A loop is sought within this share of the view, to either side of a click.
_CLICK_POINTS = 11  # The square around a click has this many points along each axis.
_VIEW_POINTS = 250  # The loops of a whole view are sought between this many points along each axis.
_WORDS_TRIED = 3
_LONGEST_WORD = 200


def curve_near(exploration: Exploration, view: ViewState, at: tuple[float, ...], kind: str, length: int) -> Diagram:
    """Solve for a curve or a point of any kind from a click. `length` is that of the words in view."""
    if kind == "homoclinic" and has_two_wings(exploration.model):
        return loop_through(exploration, view, at, length)
    return _solve_near(exploration, view, at, kind=kind)


def loop_through(exploration: Exploration, view: ViewState, at: tuple[float, ...], length: int) -> Diagram:
    """Continue the homoclinic curve with the shortest word that passes within a few pixels of a click.

    `length` is the length of the words in view.
    """
    offsets = np.linspace(-_CLICK_REACH, _CLICK_REACH, _CLICK_POINTS)
    pairs = zip(at, view.spans, strict=True)
    x, y = np.meshgrid(*(span.value_at(span.place_of(middle) + offsets * np.ptp(span.ends)) for middle, span in pairs))
    method = USUAL_KIND(exploration.model, exploration.words(view, min(length, _LONGEST_WORD)))
    words = evaluate(method, view.fixed | dict(zip(view.names, (x.ravel(), y.ravel()), strict=True)))["symbols"]
    words = words.reshape(_CLICK_POINTS, _CLICK_POINTS, -1)
    places = np.stack([x, y], -1)
    # Where two neighbours have opposite symbols, their midpoint is listed under their common prefix.
    edges: dict[str, list[list[float]]] = {}
    for one, other in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        is_opposite = words[one] * words[other] < 0
        for index in zip(*np.nonzero(is_opposite.any(-1)), strict=True):
            word = to_text(words[one][index][: is_opposite[index].argmax()])
            midpoint = (places[one][index] + places[other][index]) / 2
            edges.setdefault(word, []).append(midpoint.tolist())
    failures = []
    for word in sorted(filter(None, edges), key=len)[:_WORDS_TRIED]:
        try:
            middle_x, middle_y = edges[word][len(edges[word]) // 2]
            return _solve_near(exploration, view, (middle_x, middle_y), kind="homoclinic", word=word)
        except SolveError as error:
            failures.append(error)
    if failures:
        raise failures[0]
    if length > _LONGEST_WORD:
        raise SolveError(f"no word of up to {_LONGEST_WORD} symbols changes there; zoom out for a shorter loop")
    raise SolveError("the word does not change there; click on an edge between two colours")


def loops_in_view(exploration: Exploration, view: ViewState) -> Diagram:
    """Find the loops in view, and the seams, at which a word changes with no bifurcation.

    The search goes a few symbols past the beginning that all words in view share, and a note says how far.
    """
    shared = shared_in_view(view, exploration.method(view, WORDS, _LONGEST_WORD))
    if shared == _LONGEST_WORD:
        raise InputError(f"the words in view are alike in their first {_LONGEST_WORD} symbols; zoom out")
    # The settings' limit on the depth guards against a number of words that a shared beginning does not add to.
    settings = LoopSettings(seams=True).model_copy(update={"depth": shared + LoopSettings().depth})
    region = {span.parameter: (span.start, span.stop) for span in view.spans}
    plane = Plane(exploration.model, region, view.fixed, exploration.words(view))
    x, y = (span.values(_VIEW_POINTS) for span in view.spans)
    found = LoopSearch(plane, x, y, settings, exploration.workers).in_series()
    reach = (
        f"The search went to words of {settings.depth} symbols, of which the view shares {shared}; "
        "zoom in for longer ones"
    )
    return replace(found, notes=[reach, *found.notes])


def describe(diagram: Diagram) -> str:
    """Return one line that tells the user what was found."""
    seams = sum(each.kind == "seam" for each in diagram.curves)
    if not diagram.curves:
        line = describe_point(diagram.points[0], diagram.axes) if diagram.points else "nothing was found in this view"
    elif seams or len(diagram.curves) > 1:
        loops = count_of(len(diagram.curves) - seams, "homoclinic curve")
        line = f"{loops}, and {count_of(seams, 'dotted seam')} of the rule"
    else:
        (curve,) = diagram.curves
        name = "branch of cycles" if len(diagram.axes) == 1 else f"{curve.kind.replace('_', ' ')} curve"
        line = f"{name} {curve.word or ''}".strip() + f"; its ends: {'; '.join(curve.ends)}"
    return ". ".join([line, *diagram.notes])


def _solve_near(exploration: Exploration, view: ViewState, at: tuple[float, ...], **keys: object) -> Diagram:
    """Solve for a curve or a point from a guess at the click, in the view or a wider region if that is too narrow."""
    region = {}
    for key, span, middle in zip("xy", view.spans, at, strict=False):
        margin = _NARROWEST * (abs(middle) or 1) / 2
        ends = (span.start, span.stop, middle - margin, middle + margin)
        region[key] = {"parameter": span.parameter, "start": min(ends), "stop": max(ends)}
    keys |= {"model": exploration.model, "fixed": view.fixed, "near": dict(zip(view.names, at, strict=True))}
    words = exploration.words(view)
    if CURVE_KINDS[str(keys["kind"])].needs_separatrix:
        words = words.model_copy(update={"start": None})
    try:
        return compute_diagram(CurveSettings.checked({**keys, **region, "kneading": words}))
    except SolveError as error:
        raise SolveError(str(error).replace("try another guess in `near`", "click closer to it")) from None
