"""What a reduction's values are, said in a way that leaves their colours to `plotting`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Flags, Floats, Indices


class Spread(Enum):
    """How values are spread, which decides their scale."""

    RANKED = auto()  # Only the order of the values matters.
    FRACTAL = auto()  # Only their order matters, and the finest differences matter most.
    BOUNDED = auto()  # They lie evenly between two limits.
    SIGNED = auto()  # They lie around a zero that means something.
    COUNTED = auto()  # They are small whole numbers, each of which has a colour of its own.


@dataclass(frozen=True)
class Codes:
    """A code of an enumeration at each point."""

    codes: NDArray[np.uint8]
    colours: Mapping[Any, str]  # These are the colours of the enumeration's members, in the order of the legend.
    labels: Mapping[Any, str] = field(default_factory=dict)  # A member that has no label here goes by its name.


@dataclass(frozen=True)
class Amounts:
    """A number at each point, or NaN where there is none. `label` may hold matplotlib's mathtext."""

    values: NDArray[Any]
    label: str
    spread: Spread = Spread.RANKED
    limits: tuple[float, float] = (0, 1)
    infinite: str = "infinite"  # This says what an infinite value means.
    missing: str | None = None  # This says what NaN means, if not that a word is too short.
    meaningless: tuple[Flags, str] | None = None  # These are the points where the number says nothing, and why.
    otherwise: Codes | None = None  # These codes are shown in place of NaN.


@dataclass(frozen=True)
class Categories:
    """A word at each point, as an index into `words`, or −1 at a point that has none and may have an amount."""

    members: Indices
    words: list[str]
    otherwise: Amounts | None = None
    missing: str | None = None  # This says what it means to have neither, if not that a word is too short.
    are_words: bool = True  # If this is false, `words` holds phrases, which are shown as they are.


Reading = Amounts | Categories | Codes


def nan_for_zero(counts: NDArray[Any]) -> Floats:
    """Return the counts as floats, with NaN for the 0 that stands for a missing count."""
    return np.where(counts > 0, counts, np.nan)
