"""Whether words, exponents' orbits and shooting are right on random models with steep and narrow features."""

import numpy as np

import kneadflow as kf
from benchmarks.measure import table
from tests.random_models import FEATURES, LENGTH, Family, judge_states, judge_words

FAMILIES = 3 * len(FEATURES)
POINTS = 64


def judge(seed: int) -> np.ndarray:
    family = Family.drawn(seed, POINTS)
    return np.vstack([judge_words(family), judge_states(family)])


def main() -> None:
    status, converged, robust, trusted, right, tangent_errors, flow_errors = np.hstack(
        [judge(seed) for seed in range(FAMILIES)]
    )
    is_whole = np.isin(status, (kf.Status.COMPLETE, kf.Status.CAPTURED))
    checked = np.minimum(trusted, converged)
    rows = [
        ("models", f"{len(status):,}"),
        ("with a whole word", f"{is_whole.mean():.1%}"),
        *(
            (f"with the status {kf.Status(code).name.lower()}", f"{(status == code).mean():.1%}")
            for code in np.unique(status[~is_whole])
        ),
        (f"robust symbols, of {LENGTH}", f"{robust.mean():.1f}"),
        ("words with a wrong robust symbol", f"{(right < robust).sum()}"),
        ("trusted symbols", f"{trusted.mean():.1f}"),
        ("trusted symbols that the reference can check", f"{checked.sum() / trusted.sum():.1%}"),
        ("trusted prefixes that are right, as far as it can", f"{(right >= checked).mean():.2%}"),
        ("trusted prefixes that equal the reference in full", f"{(right >= trusted).mean():.2%}"),
        ("largest error of a state, for exponents", f"{np.nanmax(tangent_errors):.0e}"),
        ("largest error of a state, for shooting", f"{np.nanmax(flow_errors):.0e}"),
    ]
    table("Random models with steep and narrow features", ["", "result"], rows)
