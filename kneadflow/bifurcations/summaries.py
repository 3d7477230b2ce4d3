"""Diagrams as lines of text."""

from kneadflow.bifurcations.diagram import Diagram, Point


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
