"""Diagrams as lines of text."""

from kneadflow.bifurcations.diagram import Curve, Diagram, Point


def describe_point(point: Point, axes: list[str]) -> str:
    digits = 4 if point.residual is None else 10  # A plane saddle is only read off a picture.
    place = " ".join(f"{name}={point.parameters[name]:.{digits}g}" for name in axes)
    residual = "" if point.residual is None else f"  residual {point.residual:.0e}"
    word = f" {point.word}" if point.word else ""
    return f"{point.kind}{word}  {place}{residual}"


def describe_diagram(diagram: Diagram) -> list[str]:
    curves = [
        f"{each.kind}: {len(each.columns[diagram.axes[0]])} points; ends: {'; '.join(each.ends)}"
        for each in diagram.curves
    ]
    return curves + [describe_point(point, diagram.axes) for point in diagram.points] + diagram.notes


def count_curves(diagram: Diagram) -> list[str]:
    """Count the curves by kind and length of word, for a diagram that has too many to list."""
    groups: dict[tuple[str, int], list[Curve]] = {}
    for curve in diagram.curves:
        groups.setdefault((curve.kind, len(curve.word or "")), []).append(curve)
    if not groups:
        return ["no loop was found", *diagram.notes]
    counts = [
        f"{kind}, words of length {length}: {len(curves):,} curves of {len({each.word for each in curves})} words, "
        f"with {sum(len(each.columns[diagram.axes[0]]) for each in curves):,} points"
        for (kind, length), curves in groups.items()
    ]
    return counts + diagram.notes
