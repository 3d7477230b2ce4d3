"""Results as lines of text."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from kneadflow.base.status import Status
from kneadflow.base.types import BINARY, SEPARATRICES
from kneadflow.exponents.attractors import Attractor
from kneadflow.words.api import complexity, entropy, kneading_invariant, periodic_tail
from kneadflow.words.labelled import alphabet_of, has_both
from kneadflow.words.packing import to_text


def describe_each(result: xr.Dataset, describe: Callable[[xr.Dataset], list[str]]) -> list[str]:
    if not has_both(result):
        return describe(result)
    blocks = {side: describe(result.sel(separatrix=side)) for side in SEPARATRICES}
    return [line for side, lines in blocks.items() for line in (f"{side} separatrix", *(f"  {each}" for each in lines))]


def describe_words(result: xr.Dataset, q: float, reductions: bool) -> list[str]:
    has_entropy = reductions and alphabet_of(result) == BINARY and bool(result["symbols"][..., -1].all())
    jointly = has_entropy and has_both(result)
    lines = describe_each(result, lambda one: _describe_word(one, q, reductions, has_entropy and not jointly))
    return lines + (_aligned({"entropy": f"{entropy(result).item():.6f}, of both together"}) if jointly else [])


def _describe_word(result: xr.Dataset, q: float, reductions: bool, has_entropy: bool) -> list[str]:
    alphabet = alphabet_of(result)
    rows = {"word": to_text(result["symbols"], alphabet), "status": outcome(result)}
    if "trusted" in result:
        rows["trusted"] = f"the first {result['trusted'].item()} symbols"
    if result["symbols"][0] != 0:
        rows[f"P({q:g})"] = repr(kneading_invariant(result, q).item())
    if reductions and result["symbols"][-1] != 0:
        if has_entropy:
            rows["entropy"] = f"{entropy(result).item():.6f}"
        block = np.trim_zeros(periodic_tail(result)["block"].values)
        rows["tail"] = (
            f"period {len(block)}, ({to_text(block, alphabet)})"
            if len(block)
            else f"aperiodic, {complexity(result).item()} phrases"
        )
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
