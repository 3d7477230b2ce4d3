"""Results as lines of text."""

import xarray as xr

from kneadflow.base.status import Status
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
