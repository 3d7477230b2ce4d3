"""Each number that the paper states, with ours beside it."""

import csv
from pathlib import Path

from kneadflow.paper.drawing import special
from kneadflow.paper.kneadings import WORDS
from kneadflow.paper.lorenz_onset import CLASSIC
from kneadflow.paper.lorenz_scans import closing_point
from kneadflow.paper.sources import Sources
from kneadflow.words.api import kneading_invariant


def write_comparison(path: str, sources: Sources) -> None:
    plane = sources.diagram("lorenz")
    r = {name: special(plane, name, CLASSIC).parameters["r"] for name in ("pitchfork", "l1", "l2", "l3", "lK")}
    first, second = (special(plane, name, "T-point").parameters for name in ("Q0", "Q1"))
    series = {name: kneading_invariant(word, 0.5).item() for name, word in {**WORDS, "max": "+" * 50}.items()}
    rows = [
        ("r_P, the pitchfork", 1, r["pitchfork"]),
        ("r_hom, the butterfly at sigma 10", 13.9162, r["l1"]),
        ("r_het, the attractor's birth at sigma 10", 24.0579, r["l2"]),
        ("r_AH, the Hopf bifurcation at sigma 10", 24.7368, r["l3"]),
        ("r_T, the attractor's second boundary at sigma 10", 31, r["lK"]),
        ("r of the primary T-point (Fig. 5)", 30.38, first["r"]),
        ("r of the primary T-point (Figs. 8 and 9)", 30.4, first["r"]),
        ("sigma of the primary T-point", 10.2, first["sigma"]),
        ("r of the second T-point", 85, second["r"]),
        ("sigma of the second T-point", 11.9, second["sigma"]),
        ("sigma of the point K", 18, closing_point(plane)[1]),
        ("P_max(1/2)", 2, series["max"]),
        ("P_A(1/2)", 0.5, series["A"]),
        ("P_B(1/2), which is P_min(1/2)", 0, series["B"]),
    ]
    with Path(path).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["quantity", "paper", "kneadflow", "difference"])
        writer.writerows((name, stated, f"{ours:.6f}", f"{ours - stated:+z.6f}") for name, stated, ours in rows)
