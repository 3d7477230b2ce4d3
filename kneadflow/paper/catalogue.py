"""What each figure needs and shows. The Snakefile reads this, so it imports nothing heavy."""

from dataclasses import dataclass

_SM = "shimizu_morioka"
_UNFOLDING = f"{_SM}_t_point"


@dataclass(frozen=True)
class Entry:
    """One figure: the module that draws it, its size and caption, and the names of the results that it reads."""

    module: str
    size: tuple[float, float]  # inches
    caption: str
    scans: tuple[str, ...] = ()
    diagrams: tuple[str, ...] = ()
    centres: tuple[str, ...] = ()


COMPARISON = Entry(
    "comparison", (0, 0), "Each number that the paper states, ours, and the difference.", diagrams=("lorenz",)
)
FIGURES = {
    "fig01": Entry(
        _SM,
        (10, 4.8),
        "The primary T-point of the Shimizu-Morioka model. A: loops of the saddle spiral into it, and the homoclinic "
        "and heteroclinic curves of the saddle-foci leave it, too close to tell apart. B: the gap between those two.",
        diagrams=(_UNFOLDING,),
    ),
    "fig02": Entry(
        "lorenz_onset",
        (7, 4.6),
        "Equilibria, saddle cycles and the attractor of the Lorenz equations along sigma = 10.",
        diagrams=("lorenz", "lorenz_cycles"),
    ),
    "fig03": Entry(
        "lorenz_onset",
        (11.5, 6.8),
        "The Lorenz plane: the butterfly l1, the attractor's birth l2, the Hopf curve l3, and the loops +- (l4) and "
        "+-+ (l5). A to F: both separatrices along sigma = 10, with the foci in purple and the saddle cycles in red.",
        diagrams=("lorenz", "lorenz_cycles"),
    ),
    "fig04": Entry(
        "lorenz_onset",
        (7, 5.6),
        "The newborn attractor (grey) is kept from the stable foci by the stable manifolds of two saddle cycles.",
        diagrams=("lorenz_cycles",),
    ),
    "fig05": Entry(
        "lorenz_onset",
        (11.5, 5.6),
        "A: at the primary T-point the separatrices (black) fall into the saddle-foci, from which orbits (grey) spiral "
        "back to the saddle. Dots are the turning points of the attractor (green). B, C: x(t) with its symbols.",
        ("lorenz",),
        ("lorenz",),
    ),
    "fig06": Entry(
        "kneadings",
        (10, 4.8),
        "A: the Lorenz map for nu = 0.65, A = 0.7 and mu = -0.06, with the iterates of its right separatrix. "
        "B: successive maxima of z on the Lorenz attractor.",
    ),
    "fig07": Entry(
        "kneadings",
        (10, 6),
        "Two separatrices found in the Lorenz plane by their words, with the kneading invariants of 50 symbols. "
        "Dots mark the turning points, at which symbols are written.",
        ("lorenz",),
    ),
    "fig08": Entry(
        "lorenz_scans",
        (10.5, 11.5),
        "A: the kneading scan of the Lorenz equations, with the T-points found in it as dots. B: around the primary "
        "T-point, with loops of so many turns. C: the primary loops and two T-points. The edges that cut across the "
        "stripes in A are seams of the symbol rule.",
        ("lorenz", "lorenz_zoom"),
        ("lorenz", "lorenz_zoom"),
        ("lorenz", "lorenz_zoom"),
    ),
    "fig09": Entry(
        "lorenz_scans",
        (5.6, 5),
        "The Lorenz attractor exists between its birth on l_a and the line l_K, where the separatrix value is 0.",
        diagrams=("lorenz",),
    ),
    "fig10": Entry(
        "lorenz_scans",
        (6.4, 5.2),
        "The largest Lyapunov exponent on the region of Figure 8A shows no spiral, even at the T-point.",
        ("lorenz_lyapunov",),
        ("lorenz",),
    ),
    "fig11": Entry(
        "lorenz_scans",
        (12, 5),
        "The extended Lorenz plane. Kneadings (A) show a chain of spirals where the exponent (B) shows only windows. "
        "The saddle is that of Figure 8A.",
        ("lorenz_extended", "lorenz_extended_lyapunov"),
        ("lorenz",),
        ("lorenz_extended", "lorenz"),
    ),
    "fig12": Entry(
        _SM,
        (9.5, 6.8),
        "The Shimizu-Morioka plane: the Hopf curve AH, the butterfly HB, the fold of cycles SN, the attractor's birth "
        "LA, and the double loop H2. a to d: both separatrices in (x, y) along alpha = 1.15.",
        diagrams=(_SM,),
    ),
    "fig13": Entry(
        _SM,
        (8.5, 13),
        "A: Figure 12 with loops of three and four turns, the pitchfork PF of the figure-8 cycle, and the period "
        "doubling -1 of the cycles that it creates. The attractor's boundary LA2 lies between PF and H2. B: the "
        "kneading scan. Dots are the T-points found in it.",
        (_SM,),
        (_SM, f"{_SM}_detail", _UNFOLDING),
        (_SM,),
    ),
    "fig14": Entry(
        _SM,
        (6.8, 5.6),
        "Around the primary T-point, late symbols bring out the thin spirals of secondary T-points (dots).",
        (f"{_SM}_zoom",),
        (_UNFOLDING,),
        (f"{_SM}_zoom",),
    ),
    "fig15": Entry(
        _SM,
        (11, 5.2),
        "A: the attractor that the separatrix reaches, and where its word shows a lacuna. B: an attractor (blue) "
        "around a symmetric saddle cycle (red).",
        (f"{_SM}_spectrum", _SM),
        (f"{_SM}_cycles",),
    ),
    "fig16": Entry(
        "laser",
        (11, 5),
        "The laser. A: an attractor with a lacuna. B: the pitchfork BP, the Hopf curves HB, the loop HO, the "
        "connection HE between the saddle-foci, the double zero C2, and the spiral of loops into the T-point.",
        diagrams=("laser_g52",),
    ),
    "fig17": Entry(
        "laser",
        (10.5, 11.5),
        "A: the laser's kneading scan. B: at sigma = 1.5 the loop Hom runs from the double zero BT round to a resonant "
        "saddle. C: at sigma = 2 it spirals into the T-point instead.",
        ("laser",),
        ("laser", "laser_sigma2"),
        ("laser",),
    ),
    "fig18": Entry(
        _SM,
        (6.8, 5.6),
        "A fine scan of the largest exponent, over a short time from the saddle, shows faint spirals and a saddle.",
        (f"{_SM}_lyapunov",),
        (_UNFOLDING,),
        (_SM,),
    ),
}
