"""What loops and angles cost, whether the loops are true, and how many seams each rule has."""

from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree

import kneadflow as kf
from benchmarks.measure import ROOT, best_seconds, seconds, table
from kneadflow.bifurcations.curves import compute_diagram
from kneadflow.plotting.marks import smoothed
from kneadflow.workflow.config.settings import load_config
from tests.scan.test_loops import confirmed_share

CONFIG = load_config([ROOT / "config/config.yaml"])
DIAGRAMS = {"lorenz": ["lorenz"], "shimizu_morioka": ["shimizu_morioka", "shimizu_morioka_detail"]}
FINER = 40  # Each chord of a spline is sampled at this many points.
RULES = {
    "`turning_point`": ("x", {}),
    "`winding`": ("x", {"rule": "winding"}),
    "`section` at the maxima of z": ("x", {"rule": "section", "section": "x*y - b*z", "direction": "falling"}),
    "around the incoming separatrices": ("(b + 1)*x + sigma*y", {}),
}


def vertices(curve: kf.Curve, axes: list[str]) -> np.ndarray:
    return np.column_stack([curve.columns[name] for name in axes])


def farthest(name: str, found: kf.Diagram) -> tuple[float, float]:
    """Return the largest distances in pixels from our points to the paper's continued curves, and the other way."""
    axes = CONFIG.scans[name].axes[::-1]
    low, pixel = np.array([(axis.start, (axis.stop - axis.start) / (axis.points - 1)) for axis in axes]).T
    requests = [each for key in DIAGRAMS[name] for each in CONFIG.curves(key).values() if each.kind == "homoclinic"]
    across = []
    along = []
    for request in requests:
        (curve,) = compute_diagram(request.model_copy(update={"turns": 1})).curves
        same_word = [vertices(each, found.axes) for each in found.curves if each.word == curve.word]
        ours = (np.vstack(same_word) - low) / pixel
        exact = (vertices(curve, found.axes) - low) / pixel
        spline = smoothed(smoothed(exact))
        inside = ((exact > 0) & (exact < axes[0].points - 1)).all(1)
        line = np.vstack(np.linspace(spline[:-1], spline[1:], FINER, axis=1))
        gaps, nearest = KDTree(ours).query(exact[inside & (np.array(curve.columns["word"]) == curve.word)])
        distances, feet = KDTree(line).query(ours[nearest])
        is_beside = (feet > 0) & (feet < len(line) - 1)  # Points beyond an end of the curve do not count.
        across.extend(distances[is_beside])
        along.extend(gaps)
    return max(across), max(along)


def loop_rows() -> Iterator[tuple[str, ...]]:
    for name in DIAGRAMS:
        entry = CONFIG.scans[name]
        found = []
        with TemporaryDirectory() as folder:
            scan = partial(kf.run_scan, name, x=str(entry.x), y=str(entry.y))
            kf.find_loops(scan(x=str(entry.x.model_copy(update={"points": 9})), out=f"{folder}/warm"))
            store = f"{folder}/scan"
            scanning = seconds(partial(scan, out=store))
            finding = seconds(lambda store=store, found=found: found.append(kf.find_loops(store)))
            share = confirmed_share(store, found[0], 200)
            across, along = farthest(name, found[0])
        yield (
            name,
            f"{len(found[0].curves)}",
            f"{finding / scanning:.2f}×",
            f"{share:.1%}",
            f"{across:.3f}",
            f"{along:.1f}",
        )


def focus_rows() -> Iterator[tuple[str, ...]]:
    with_events = kf.load_model("chua_cubic")
    keys = {key: value for key, value in with_events.to_dict().items() if key != "events"}
    for name, model in (("`events`", with_events), ("`turning_point`", kf.Model(**keys, observable="x"))):
        for points in (1000, 500):
            found = []
            with TemporaryDirectory() as folder:
                kf.find_loops(kf.run_scan(model, x="a=6:14:9", y="b=6:20:9", out=f"{folder}/warm"), 1)
                store = f"{folder}/scan"
                scanning = seconds(partial(kf.run_scan, model, x=f"a=6:14:{points}", y=f"b=6:20:{points}", out=store))
                finding = seconds(lambda store=store, found=found: found.append(kf.find_loops(store, 3)))
                share = confirmed_share(store, found[0], 200)
            yield name, f"{points}×{points}", f"{len(found[0].curves)}", f"{finding / scanning:.2f}×", f"{share:.1%}"


def rule_rows() -> Iterator[tuple[object, ...]]:
    for name, (observable, rule) in RULES.items():
        model = kf.load_model("lorenz", observable=observable)
        counts = []
        for entry in (CONFIG.scans["lorenz"], CONFIG.scans["lorenz_extended"]):
            r, sigma = (np.linspace(axis.start, axis.stop, 200) for axis in (entry.x, entry.y))
            found = kf.find_loops(kf.kneadings(model, {"r": r, "sigma": sigma[:, None]}, 7, **rule), seams=True)
            counts.append(sum(len(each.columns["r"]) for each in found.curves if each.kind == "seam"))
        second = kf.t_point(model, {"r": 85, "sigma": 12}, **rule)
        yield name, f"`{second.details.get('rule_word', second.word)}`", *counts


def angle_rows() -> Iterator[tuple[str, ...]]:
    for name, points, time in (
        ("lorenz", {"r": np.linspace(26, 45, 1024)}, 1000),
        ("shimizu_morioka", {"alpha": np.linspace(0.3, 0.45, 1024)}, 5000),
    ):
        times = best_seconds(
            {str(angle): partial(kf.lyapunov, name, points, time=time, angle=angle) for angle in (False, True)}, 3
        )
        yield name, f"{times['True'] / times['False']:.1f}×"


def main() -> None:
    table("Loops", ["window", "curves", "time beside the scan's", "confirmed", "across", "along"], loop_rows())
    table("A saddle-focus", ["symbols from", "grid", "curves", "time beside the scan's", "confirmed"], focus_rows())
    table("Seams", ["rule", "second T-point", "figure 8A", "figure 11A"], rule_rows())
    table("The angle", ["model", "time beside the largest exponent's"], angle_rows())
