"""The public functions that find curves, loops and centres, with the help of a scan's words."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import OMITTED, Omitted, suggests_keywords
from kneadflow.bifurcations import curves
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.bifurcations.settings import CurveSettings, LoopSettings
from kneadflow.models.loading import ModelLike
from kneadflow.process.progress import with_reminders
from kneadflow.scan.bifurcations.curve_defaults import inherited_keys, is_seeded_by, merged_keys, reaching_guess
from kneadflow.scan.clusters.settings import ClusterSettings
from kneadflow.scan.store.parts_folders import keeps_parts
from kneadflow.settings.base import thread_count

if TYPE_CHECKING:
    from kneadflow.scan.sources import Source
    from kneadflow.scan.store.reading import ScanLike

DEFAULT = CurveSettings.defaults()
_LOOPS = LoopSettings.defaults()


@suggests_keywords
def bifurcation_curve(
    model: ModelLike | None,
    kind: str,
    *,
    scan: "ScanLike | None" = None,
    x: str | Mapping[str, Any] | Omitted = OMITTED,
    y: str | Mapping[str, Any] | Omitted | None = OMITTED,
    fixed: Mapping[str, float] | Omitted | None = OMITTED,
    near: Mapping[str, float] | None = None,
    word: str | None = None,
    equilibrium: str = DEFAULT["equilibrium"],
    start: str = DEFAULT["start"],
    switch: bool = DEFAULT["switch"],
    along: str | None = None,
    windows: int = DEFAULT["windows"],
    marks: Mapping[str, float | Sequence[float]] | None = None,
    crop: str | Sequence[str] | Omitted = OMITTED,
    turns: float = DEFAULT["turns"],
    kneading: Mapping[str, Any] | Omitted | None = OMITTED,
    tolerances: Mapping[str, float] | None = None,
) -> Diagram:
    """Continue a bifurcation curve over two parameters, or a branch of cycles over one.

    Parameters
    ----------
    model : Model, str, Path or None
        A model, the name of a built-in one, or the path of a model file. With None it is the scan's.
    kind : str
        Which curve is wanted, such as "homoclinic", "hopf" or "cycles". The manual lists all.
    scan : xarray.Dataset, str or Path, optional
        A scan or its store. It supplies `x`, `y` and each key of `fixed` and `kneading` that is omitted. Without
        `near`, its words seed loops, and its attractors or exponents seed curves of cycles.
    x, y : str or mapping
        The range of each free parameter, as in "r=10:130". A branch of cycles has no `y`.
    fixed : mapping of str to float
        Other parameters, where they differ from the model's defaults.
    near : mapping of str to float, optional
        A rough guess of a point on the curve, which gives the nearest one. Without it, every curve with the `word` is
        traced, or every curve of cycles that bounds one of the largest `windows`.
    word : str, optional
        The word of a loop, such as "+-", or of a connection, such as "+(-)". A loop at `near` needs none.
    equilibrium : {"side", "saddle"}
        Whose Hopf bifurcation is meant. With "side", the saddle's counts only if no other equilibrium has one nearby.
    start : {"attractor", "hopf"}
        The first cycle is a stable one that an orbit settles on around `near`, or the one born at a Hopf point nearby.
    switch : bool
        For "cycles": at each pitchfork, also follow the asymmetric branch, as a further curve.
    along : str, optional
        The parameter to vary until that cycle bifurcates. By default those of `x` and `y` are both tried.
    windows : int
        Without `near`: the number of windows of stable cycles whose rims are traced, from the largest.
    marks : mapping of str to float or sequence of float, optional
        Parameter values at which to solve exactly. Each gives a point.
    crop : str or sequence of str
        The ranges within `x` and `y` to which the curve is cut, as in "r=20:40". If `near` lies outside the scan that
        supplies those, the curve is continued from there and cut to the scan.
    turns : float
        The number of turns of a spiral to follow.
    kneading : mapping
        Keywords of `kneadings`, which choose the orbit that gives first guesses, and the rule for words.
    tolerances : mapping of str to float, optional
        Tolerances and limits of the continuation, such as ``{"max_points": 200}``. The manual lists all.

    Returns
    -------
    Diagram
        The curves, and the special points on them. Its `notes` say if a curve is unfinished, misses a mark, or is far
        from `near`.

    Raises
    ------
    SolveError
        If there is no such curve near the guess.

    Notes
    -----
    Every kind is followed by pseudo-arclength continuation (Keller 1977). Orbits are solved by multiple shooting.
    A map's fixed point counts as a cycle of one iterate.

    Examples
    --------
    >>> diagram = kf.bifurcation_curve(
    ...     "lorenz", "hopf", x="r=20:30", y="sigma=8:12", near={"r": 25, "sigma": 10}, marks={"sigma": 10}
    ... )
    >>> round(diagram.points[0].parameters["r"], 6)  # 470/19
    24.736842
    """
    given = CurveSettings.among(locals() | {"model": OMITTED if model is None else model})
    if scan is None:
        return curves.compute_diagram(CurveSettings.checked(given))
    source = _source(scan)
    inherited = inherited_keys(source.definition)
    return curve_in(source, CurveSettings.checked(reaching_guess(merged_keys(inherited, given), inherited)))


def curve_in(source: "Source | None", settings: CurveSettings) -> Diagram:
    """Compute a curve, with first guesses from a scan if it needs any and the scan can give them."""
    if not (source and is_seeded_by(settings, source.definition)):
        return curves.compute_diagram(settings)
    return curves.compute_diagram(settings, source.survey if source.definition.words else source.chart)


def find_centres(scan: "ScanLike") -> Diagram:
    """Find the T-points of a finished kneading scan, and the plane saddles between them.

    Parameters
    ----------
    scan : xarray.Dataset, str or Path
        The scan, a part of it, or its store. A result of `kneadings` on a grid serves too.

    Returns
    -------
    Diagram
        With points of the kinds "T-point" and "saddle", and no curves.

    Notes
    -----
    A T-point is sought in each of the largest spots where the words end in one repeated symbol, and is confirmed by
    refinement as in `t_point`. A plane saddle is read off the picture, as a patch whose stripes follow hyperbolas.
    A large scan is searched at a coarse level first, and then down to its own points around each find.

    Examples
    --------
    >>> _ = kf.run_scan("lorenz", x="r=29:33:30", y="sigma=9.5:11:30", out="zoom.zarr")
    >>> point = kf.find_centres("zoom.zarr").points[0]
    >>> point.kind, point.word, round(point.parameters["r"], 3)
    ('T-point', '+(-)', 30.868)
    """
    source = _source(scan)
    with with_reminders(f"{source.name}: looking for T-points and saddles"):
        return curves.find_centres(source.plane("centres", needs_separatrix=True), source.overview())


@suggests_keywords
def find_loops(
    scan: "ScanLike",
    depth: int = _LOOPS["depth"],
    *,
    seams: bool = _LOOPS["seams"],
    join: int = _LOOPS["join"],
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: str | Path | Mapping[str, Any] | None = None,
) -> Diagram:
    """Find every homoclinic curve with a short word in a finished kneading scan, without the seams of its rule.

    Parameters
    ----------
    scan : xarray.Dataset, str or Path
        The scan, a part of it, or its store. A result of `kneadings` on a grid serves too.
    depth : int
        The most symbols in the word of a loop.
    seams : bool
        Also give the edges that are no loops, as curves of the kind "seam".
    join : int
        The most loops of a saddle-focus that are confirmed and made whole by continuation, from the shortest word.
    workers : int, optional
        The number of threads. By default there is one for each core.
    scheduler, slurm : optional
        Search a store on other workers, as in `run_scan`.

    Returns
    -------
    Diagram
        With curves of the kind "homoclinic", the shortest words first. Its `notes` say what could not be found.

    Notes
    -----
    The edge between each two neighbours whose words differ is bisected to 10⁻⁶ of a pixel. It is a loop if the
    separatrix then comes ever nearer the saddle, and lingers there ever longer. The turns of a spiral into a
    saddle-focus are left out of the words, and a saddle with one stable direction is searched in reversed time.

    The search of a large store keeps its finished blocks in a folder beside the store, so the same call resumes it.

    Examples
    --------
    >>> scan = kf.kneadings("lorenz", {"r": [[13, 14]], "sigma": [[10], [11]]})
    >>> loop = kf.find_loops(scan, depth=1).curves[0]
    >>> loop.word, round(loop.columns["r"][loop.columns["sigma"].index(10)], 5)
    ('+', 13.92656)
    """
    settings = LoopSettings.checked(LoopSettings.among(locals()))
    cluster = ClusterSettings.of(workers, scheduler, slurm)
    source = _source(scan)
    if source.store and (keeps_parts(source.store) or not cluster.is_local):
        from kneadflow.scan.bifurcations.loops_job import loops_of_store

        return loops_of_store(source.store, settings, cluster)
    if not cluster.is_local:
        raise InputError("scan: workers can read only a store; give its path, or leave out scheduler and slurm")
    return source.loop_search(settings, thread_count(workers)).in_series(source.first_symbols)


def _source(scan: "ScanLike") -> "Source":
    from kneadflow.scan.sources import Source  # A curve with no scan need not wait for Zarr.

    return Source(scan)
