"""The attractors that coexist at each parameter point, and the share of a box of starts that each attracts."""

import numpy as np

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.sections import emit_is_same, sample_attractors
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import Classifier, Orbits
from kneadflow.models.model import Model
from kneadflow.parser.names import known_as
from kneadflow.simd.processor import CPU
from kneadflow.simd.targets import Target
from kneadflow.simd.transfers import column, field, read, take, write
from kneadflow.simd.updates import select

_ROOT_ROUNDS = 60
_LEAST_FAMILY = 3  # So many neutral attractors, or tori that have one start each, are taken for a continuous family.
_MOST_ATTRACTORS = 256  # So are this many of any kind, after which no more are compared.


def box_columns(model: Model, settings: AttractorSettings) -> dict[int, tuple[float, float]]:
    """The ends of the box by the index of their variable. Raise an InputError if it names another."""
    columns = {}
    for name, ends in (settings.box or {}).items():
        variable = known_as(name, model.variables)
        if variable is None:
            raise InputError(f"box: {name!r} is not a variable; {suggestion(name, model.variables)}")
        columns[model.variables.index(variable)] = ends
    return dict(sorted(columns.items()))


def even_points(count: int, size: int) -> Floats:
    """Return points that fill the unit cube evenly: the additive sequence of Roberts (2018).

    The sequences of Sobol and Halton would hit the centre and the diagonals, where symmetric systems have their
    unstable equilibria and invariant planes.
    """
    root = 2.0
    for _ in range(_ROOT_ROUNDS):  # This solves root^(size + 1) = root + 1.
        root = (1 + root) ** (1 / (size + 1))
    steps = root ** -np.arange(1.0, size + 1)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] * steps) % 1)


def coexisting_attractors(
    classifier: Classifier, parameters: Floats, settings: AttractorSettings, target: Target, *, keeps_maxima: bool
) -> Arrays:
    """Compute the variables of each point's attractors along a second axis, in falling order of their share."""
    orbits = launch_in_box(classifier, parameters, settings, target)
    leaders, is_family = tell_apart(classifier, orbits, parameters, settings)
    starts = leaders.shape[-1]
    sizes = np.bincount(leaders[leaders >= 0], minlength=leaders.size).reshape(leaders.shape)
    coexisting = np.count_nonzero(sizes, axis=-1)
    # Where no start finds an attractor, the first rank tells what became of most of them.
    if len(empty := np.flatnonzero(coexisting == 0)):
        is_status = column(orbits, "signal").reshape(leaders.shape)[empty, :, None] == np.arange(len(Status))
        is_usual = is_status[np.arange(len(empty)), :, is_status.sum(1).argmax(-1)]
        sizes[empty, is_usual.argmax(-1)] = is_usual.sum(-1)
    ranked = np.argsort(-sizes, axis=-1, kind="stable")[:, : settings.ranks]
    shares = np.take_along_axis(sizes, ranked, -1) / starts
    is_used = shares > 0
    chosen = take(orbits, (ranked + starts * np.arange(len(sizes))[:, None])[is_used])
    arrays = {}
    for name, values in measure_attractors(classifier.model, chosen, settings, keeps_maxima=keeps_maxima).items():
        blank = {"status": Status.COMPLETE, "attractor": Attractor.NONE, "peaks": 0}.get(name, np.nan)
        arrays[name] = np.full((*is_used.shape, *values.shape[1:]), blank, values.dtype)
        arrays[name][is_used] = values
    arrays["status"][is_used & is_family[:, None]] = Status.FAMILY
    undecided = (column(orbits, "attractor") == Attractor.UNDECIDED).reshape(leaders.shape).mean(-1)
    return arrays | {"share": shares, "coexisting": coexisting, "undecided": undecided}


def launch_in_box(
    classifier: Classifier, parameters: Floats, settings: AttractorSettings, target: Target = CPU
) -> Orbits:
    """Make an orbit for each start at each point, with those of one point next to each other."""
    assert settings.starts
    model = classifier.model
    usual = classifier.start(parameters, settings, target)
    # Where the saddle has no separatrix, the variables outside the box start at the saddle itself.
    has_no_start = column(usual, "signal") == Status.NO_SADDLE
    states = np.where(has_no_start[:, None], read(field(usual, "saddle")), read(field(usual, "state")))
    states = states.repeat(settings.starts, axis=0)
    box = box_columns(model, settings)
    low, high = np.transpose(list(box.values()))
    states[:, list(box)] = np.tile(low + (high - low) * even_points(settings.starts, len(box)), (len(parameters), 1))
    orbits = take(usual, np.arange(len(parameters)).repeat(settings.starts))
    classifier.launch_from(orbits, np.flatnonzero(np.isfinite(states).all(-1)), states, settings.expressions(model))
    return orbits


def tell_apart(
    classifier: Classifier, orbits: Orbits, parameters: Floats, settings: AttractorSettings
) -> tuple[Indices, Flags]:
    """Settle the orbits of each point's starts, and group them by their attractors.

    Return for each point and start its *leader*, which is the row of the first orbit on that attractor, or −1 if it has
    none. Tell also for each point whether its attractors are a continuous family.
    """
    classifier.settle(orbits, None, *settings.turns(classifier.model))
    leaders = _find_leaders(classifier, orbits, parameters)
    if _follow_transient_chaos(classifier, orbits, leaders.ravel(), settings):
        leaders = _find_leaders(classifier, orbits, parameters)
    sizes = np.bincount(leaders[leaders >= 0], minlength=leaders.size)
    is_neutral = (sizes > 0) & (column(orbits, "is_neutral") > 0)
    is_lone_torus = (sizes == 1) & (column(orbits, "attractor") == Attractor.TORUS)
    neutral, lone_tori, found = (each.reshape(leaders.shape).sum(-1) for each in (is_neutral, is_lone_torus, sizes > 0))
    return leaders, (neutral >= _LEAST_FAMILY) | (lone_tori >= _LEAST_FAMILY) | (found >= _MOST_ATTRACTORS)


def _find_leaders(classifier: Classifier, orbits: Orbits, parameters: Floats) -> Indices:
    """In each round, compare all of a point's orbits with its first one that has no leader yet."""
    shape = (len(parameters), len(orbits.values) // len(parameters))
    samples = sample_attractors(classifier, orbits, parameters.repeat(shape[1], axis=0))
    kinds = column(orbits, "attractor").reshape(shape)
    kinds[kinds == Attractor.TORUS] = Attractor.CHAOS  # Weak chaos may pass for either.
    rows = np.arange(kinds.size).reshape(shape)
    leaders = np.full(shape, -1)
    is_sampled = column(samples, "count").reshape(shape) > 0
    for _ in range(_MOST_ATTRACTORS):
        is_open = is_sampled & (leaders < 0)
        if not is_open.any():
            break
        new = (is_open.argmax(-1) + rows[:, 0])[:, None]
        # An orbit in chaos that has a leader is asked too, since it may join two samples of one attractor.
        is_asked = is_sampled & (is_open | (kinds == Attractor.CHAOS)) & (kinds == kinds.flat[new])
        is_asked &= is_open.any(-1, keepdims=True)
        is_same = np.zeros(shape, bool)
        same = select(emit_is_same, rows[is_asked], samples, take(samples, new.repeat(shape[1])))
        is_same.flat[samples.target.download(same)] = True
        is_same |= is_open & (rows == new)
        is_same |= np.isin(leaders, leaders[is_same & ~is_open])
        first = (is_same.argmax(-1) + rows[:, 0])[:, None]
        leaders = np.where(is_same, first, leaders)
    return np.where(is_sampled & (leaders < 0), rows, leaders)


def _follow_transient_chaos(
    classifier: Classifier, orbits: Orbits, leaders: Indices, settings: AttractorSettings
) -> bool:
    """Follow the leader of each chaotic set to the limit, and all its orbits if that one leaves. Tell if any did.

    Among many starts, some outlast `min_turns` in a chaos that is only a transient, and would count as an attractor.
    """
    _, max_turns = settings.turns(classifier.model)
    is_chaos = column(orbits, "attractor") == Attractor.CHAOS
    scouted = np.flatnonzero(is_chaos & (leaders == np.arange(len(leaders))))
    scouts = take(orbits, scouted)
    classifier.settle(scouts, None, max_turns, max_turns)
    has_left = ~np.isin(column(scouts, "attractor"), (Attractor.CHAOS, Attractor.UNDECIDED))
    rows = np.flatnonzero(is_chaos & np.isin(leaders, scouted[has_left]))
    if len(rows) == 0:
        return False
    classifier.settle(orbits, rows, max_turns, max_turns)
    write(orbits, rows[column(orbits, "attractor")[rows] == Attractor.CHAOS], attractor=Attractor.UNDECIDED)
    return True
