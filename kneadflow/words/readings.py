"""What a reduction's values are, said in a way that leaves their colours to `plotting`."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Flags, Floats, Indices


class Spread(Enum):
    """How values are spread, which decides their scale."""

    RANKED = auto()  # only their order matters
    FRACTAL = auto()  # the same, and the finest differences matter most
    BOUNDED = auto()  # evenly between two limits
    SIGNED = auto()  # around a zero that means something


@dataclass(frozen=True)
class Amounts:
    """A number at each point, or NaN where there is none. `label` may hold matplotlib's mathtext."""

    values: NDArray[Any]
    label: str
    spread: Spread = Spread.RANKED
    limits: tuple[float, float] = (0, 1)
    infinite: str = "infinite"  # what such a value means
    missing: str | None = None  # what NaN means, if not that a word is too short
    meaningless: tuple[Flags, str] | None = None  # where the number says nothing, and why


@dataclass(frozen=True)
class Categories:
    """At each point an index into `words`, or −1 where there is none. Those points may have an amount instead."""

    members: Indices
    words: list[str]
    otherwise: Amounts | None = None


@dataclass(frozen=True)
class Codes:
    """At each point a code of an enumeration."""

    codes: NDArray[np.uint8]
    colours: Mapping[Any, str]  # These are the colours of the enumeration's members, in the order of the legend.


Reading = Amounts | Categories | Codes


def positive(counts: NDArray[Any]) -> Floats:
    """Counts of which 0 stands for none."""
    return np.where(counts > 0, counts, np.nan)
