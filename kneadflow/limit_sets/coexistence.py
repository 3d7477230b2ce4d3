"""The attractors that coexist at each parameter point, and the share of a box of starts that each attracts."""

import numpy as np

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.status import Status
from kneadflow.base.types import Arrays, Floats, Indices
from kneadflow.exponents.attractors import Attractor
from kneadflow.limit_sets.integrator import Orbits, TurnIntegrator
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.sections import SAMPLED_TURNS, sample_section
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import Verdicts, settle
from kneadflow.models.model import Model
from kneadflow.parser.names import known_as

_ROOT_ROUNDS = 60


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


def coexisting_attractors(integrator: TurnIntegrator, parameters: Floats, settings: AttractorSettings) -> Arrays:
    """Compute the variables of each point's attractors along a second axis, in falling order of their share."""
    orbits = launch_in_box(integrator, parameters, settings)
    verdicts, labels = tell_apart(integrator, orbits, len(parameters), settings)
    coexisting = labels.max(-1) + 1
    # Where no start finds an attractor, the first rank tells what became of most of them.
    signals = orbits.signal.reshape(labels.shape)
    for point in np.flatnonzero(coexisting == 0):
        labels[point, signals[point] == np.bincount(signals[point].astype(int)).argmax()] = 0
    is_member = labels[:, None] == np.arange(settings.ranks)[:, None]
    is_used = is_member.any(-1)
    first_members = is_member.argmax(-1) + labels.shape[-1] * np.arange(len(labels))[:, None]
    arrays = {}
    for name, values in measure_attractors(
        integrator.model, orbits, verdicts, first_members[is_used], settings
    ).items():
        arrays[name] = np.zeros((*is_used.shape, *values.shape[1:]), values.dtype)
        if values.dtype.kind == "f":
            arrays[name][:] = np.nan
        arrays[name][is_used] = values
    arrays["status"][~is_used] = Status.COMPLETE
    undecided = (verdicts.attractor == Attractor.UNDECIDED).reshape(labels.shape).mean(-1)
    return arrays | {"share": is_member.mean(-1), "coexisting": coexisting, "undecided": undecided}


def tell_apart(
    integrator: TurnIntegrator, orbits: Orbits, count: int, settings: AttractorSettings
) -> tuple[Verdicts, Indices]:
    """Settle the orbits of `count` points. Return also the rank of each start's attractor at its point, or −1."""
    verdicts = settle(integrator, orbits, settings)
    labels = _label_attractors(integrator, orbits, verdicts, count, settings)
    if _follow_transient_chaos(integrator, orbits, verdicts, labels, settings):
        labels = _label_attractors(integrator, orbits, verdicts, count, settings)
    return verdicts, labels


def launch_in_box(integrator: TurnIntegrator, parameters: Floats, settings: AttractorSettings) -> Orbits:
    """Make an orbit for each start at each point, with those of one point next to each other."""
    assert settings.starts
    model = integrator.model
    usual = integrator.start(parameters, settings)
    orbits = usual.copies(np.arange(len(parameters)).repeat(settings.starts))
    box = box_columns(model, settings)
    low, high = np.transpose(list(box.values()))
    # Where the saddle has no separatrix, the variables outside the box start at the saddle itself.
    states = np.where((orbits.signal == Status.NO_SADDLE)[:, None], orbits.saddle, orbits.state)
    states[:, list(box)] = np.tile(low + (high - low) * even_points(settings.starts, len(box)), (len(parameters), 1))
    rows = np.flatnonzero(np.isfinite(states).all(-1))
    integrator.launch_from(orbits, rows, states[rows], settings.expressions(model))
    return orbits


def _label_attractors(
    integrator: TurnIntegrator, orbits: Orbits, verdicts: Verdicts, count: int, settings: AttractorSettings
) -> Indices:
    """Number the attractors of each of `count` points, and return that number for each point and start."""
    from kneadflow.limit_sets.identity import attractor_labels  # Importing SciPy is slow.

    points, scale = sample_section(integrator, orbits, verdicts, np.arange(1, SAMPLED_TURNS + 1), settings.max_steps)
    by_point = (np.split(each, count) for each in (verdicts.attractor, points, scale))
    return np.array([attractor_labels(*own) for own in zip(*by_point, strict=True)])


def _follow_transient_chaos(
    integrator: TurnIntegrator, orbits: Orbits, verdicts: Verdicts, labels: Indices, settings: AttractorSettings
) -> bool:
    """Follow one orbit of each chaotic set to the limit, and all its orbits if that one leaves. Tell if any did.

    Among many starts, some outlast `min_turns` in a chaos that is only a transient, and would count as an attractor.
    """
    _, max_turns = settings.turns(integrator.model)
    sets = (labels + labels.shape[-1] * np.arange(len(labels))[:, None]).ravel()
    chaotic = np.flatnonzero((verdicts.attractor == Attractor.CHAOS) & (labels.ravel() >= 0))
    scouts = chaotic[np.unique(sets[chaotic], return_index=True)[1]]
    ends = settle(integrator, orbits.copies(scouts), settings, max_turns).attractor
    has_left = ~np.isin(ends, (Attractor.CHAOS, Attractor.UNDECIDED))
    rows = chaotic[np.isin(sets[chaotic], sets[scouts[has_left]])]
    if len(rows) == 0:
        return False
    later = orbits.copies(rows)
    verdicts.update(rows, settle(integrator, later, settings, max_turns))
    orbits.values[rows] = later.values
    verdicts.attractor[rows[verdicts.attractor[rows] == Attractor.CHAOS]] = Attractor.UNDECIDED
    return True
