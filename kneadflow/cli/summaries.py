"""The results at one point as lines of text. xarray is left out where it can be, since it doubles a command's time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import BINARY, DIRECTIONS, SEPARATRICES, Alphabet, Arrays
from kneadflow.methods.base import Method
from kneadflow.words.packing import alphabet_labels, to_text, unpack
from kneadflow.words.reductions.base import ONE_FOLD
from kneadflow.words.series import kneading_series

_FURTHER_FOLD = "not decided by this word, since the orbit visits a further fold"
_HEADINGS = {
    "separatrix": [f"{each} separatrix" for each in SEPARATRICES],
    "direction": [f"sweep {each}" for each in DIRECTIONS],
}


def describe_each(result: Arrays, describe: Callable[[Arrays], list[str]], dimension: str | None) -> list[str]:
    """Describe a method's arrays at one point. If they are of two orbits along `dimension`, each gets a heading."""
    if dimension not in _HEADINGS:
        return describe(result)
    lines = []
    for index, heading in enumerate(_HEADINGS[dimension]):
        own = describe({name: values[index, ...] for name, values in result.items()})
        lines += [heading, *(f"  {line}" for line in own)]
    return lines


def describe_words(result: Arrays, length: int, alphabet: Alphabet, q: float, reductions: bool) -> list[str]:
    """Describe the words at one point, with their entropy and their tails if `reductions` is set."""
    symbols = unpack(result["words"][None], result["count"][None], length, alphabet)[0]
    has_entropy = reductions and alphabet == BINARY and bool(symbols[..., -1].all())
    has_joint_entropy = has_entropy and symbols.ndim > 1

    def describe(one: Arrays) -> list[str]:
        word = one["symbols"]
        rows = {"word": to_text(word, alphabet), "status": outcome(one)}
        if "trusted" in one:
            rows["trusted"] = f"the first {one['trusted'].item()} symbols"
        if "critical_state" in one and word[0] != 0:
            rows["critical"] = ", ".join(f"{value:.10g}" for value in one["critical_state"])
        if word[0] != 0:
            rows[f"P({q:g})"] = repr(kneading_series(word, [q], unimodal=False).item())
        if has_entropy and not has_joint_entropy:
            is_decided = one.get(ONE_FOLD, True)
            rows["entropy"] = _entropy(word, unimodal=ONE_FOLD in one) if is_decided else _FURTHER_FOLD
        if reductions and word[-1] != 0:
            rows["tail"] = _tail(word, alphabet)
        return _aligned(rows)

    lines = describe_each(result | {"symbols": symbols}, describe, "separatrix" if symbols.ndim > 1 else None)
    if has_joint_entropy:
        lines += _aligned({"entropy": f"{_entropy(symbols)}, of both together"})
    return lines


def _labelled(symbols: Any, alphabet: Alphabet) -> Any:
    import xarray as xr

    coordinates = {"separatrix": list(SEPARATRICES)} if symbols.ndim > 1 else {}
    return xr.DataArray(symbols, coordinates, [*coordinates, "symbol"], attrs=alphabet_labels(alphabet))


def _entropy(symbols: Any, *, unimodal: bool = False) -> str:
    from kneadflow.words.api import entropy

    value = entropy(_labelled(symbols, BINARY), unimodal=unimodal)
    return f"{value.item():.6f}, and at most {value['at_most'].item():.6f}"


def _tail(word: Any, alphabet: Alphabet) -> str:
    from kneadflow.words.api import complexity, periodic_tail

    labelled = _labelled(word, alphabet)
    block = np.trim_zeros(periodic_tail(labelled)["block"].values)
    if len(block):
        return f"period {len(block)}, ({to_text(block, alphabet)})"
    return f"aperiodic, {complexity(labelled).item()} phrases"


def describe_result(kind: type[Method], method: Method, result: Arrays) -> list[str]:
    """Describe the arrays at one point as their kind of scan does. Of several statuses, the first is given."""

    def describe(one: Arrays) -> list[str]:
        return _aligned(kind.describe(one) | {"status": outcome({"status": one["status"].flat[0]})})

    return describe_each(result, describe, next(iter(method.variables["status"].inner), None))


def outcome(result: Mapping[Any, Any]) -> str:
    """Return the name and the explanation of a result's status."""
    status = Status(result["status"].item())
    return f"{status.name.lower()}: {status.explanation}"


def _aligned(rows: dict[str, str]) -> list[str]:
    return [f"{name:<10} {text}" for name, text in rows.items()]
