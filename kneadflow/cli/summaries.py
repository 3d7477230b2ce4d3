"""Results as lines of text."""

import xarray as xr

from kneadflow.base.status import Status
from kneadflow.bifurcations.diagram import Diagram, Point
from kneadflow.exponents.attractors import Attractor
from kneadflow.words.api import complexity, entropy, kneading_invariant, periodic_tail
from kneadflow.words.packing import to_text


def describe_word(result: xr.Dataset, q: float, reductions: bool) -> list[str]:
    rows = {"word": to_text(result["symbols"]), "status": outcome(result)}
    if "trusted" in result:
        rows["trusted"] = f"the first {result['trusted'].item()} symbols"
    if result["symbols"][0] != 0:
        rows[f"P({q:g})"] = repr(kneading_invariant(result, q).item())
    if reductions and result["symbols"][-1] != 0:
        rows["entropy"] = f"{entropy(result).item():.6f}"
        block = to_text(periodic_tail(result)["block"]).rstrip("0")
        rows["tail"] = f"period {len(block)}, ({block})" if block else f"aperiodic, {complexity(result).item()} phrases"
    return _aligned(rows)


def describe_exponents(result: xr.Dataset) -> list[str]:
    pairs = zip(result["exponents"].values, result["uncertainty"].values, strict=True)
    return _aligned(
        {
            "exponents": ", ".join(f"{value:.4f} ± {error:.4f}" for value, error in pairs),
            "attractor": Attractor(result["attractor"].item()).name.lower(),
            "status": outcome(result),
        }
    )


def outcome(result: xr.Dataset) -> str:
    status = Status(result["status"].item())
    return f"{status.name.lower()}: {status.explanation}"


def _aligned(rows: dict[str, str]) -> list[str]:
    return [f"{name:<10} {text}" for name, text in rows.items()]


def describe_point(point: Point, axes: list[str]) -> str:
    digits = 4 if point.residual is None else 10  # a saddle of the plane is read off a picture
    place = " ".join(f"{name}={point.parameters[name]:.{digits}g}" for name in axes)
    residual = "" if point.residual is None else f"  residual {point.residual:.0e}"
    return f"{point.kind}{f' {point.word}' if point.word else ''}  {place}{residual}"


def describe_diagram(diagram: Diagram) -> list[str]:
    curves = [
        f"{each.kind}: {len(each.columns[diagram.axes[0]])} points; ends: {'; '.join(each.ends)}"
        for each in diagram.curves
    ]
    return curves + [describe_point(point, diagram.axes) for point in diagram.points]
