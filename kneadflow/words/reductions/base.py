"""What a reduction provides. docs/architecture.md walks through adding one."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

from kneadflow.base.errors import InputError
from kneadflow.base.registry import Kind, Registry
from kneadflow.base.types import BINARY, Alphabet, Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading, Spread
from kneadflow.words.settings import ReductionSettings, Window

if TYPE_CHECKING:
    import xarray as xr

# The words of a critical orbit carry this coordinate, which is false where the orbit has visited a further fold.
ONE_FOLD = "one_fold"
OTHER_SADDLE = "other_saddle"  # This marks the points whose saddle no Lorenz map describes.


class Reduction(Kind, ABC):
    """Something that a scan can `show` at each point."""

    takes_q: ClassVar[bool] = False  # If this is set, its values have the dimension "q".
    needs_trust: ClassVar[bool] = False
    # If this is set, a close view may leave out the symbols that all its words share.
    skips_prefix: ClassVar[bool] = False
    joins_separatrices: ClassVar[bool] = False  # If this is set, the words of both separatrices give one value.
    assumes_lorenz_map: ClassVar[bool] = False  # If this is set, its pictures mark the saddles that give no such map.
    spread: ClassVar[Spread] = Spread.RANKED  # It decides the colour scale of the variables that are `needed`.
    binary_only: ClassVar[str] = ""  # If it needs the symbols + and −, this says why.
    requirement: ClassVar[str] = "the setting of that name"  # This is what gives a scan the `needed` variables.
    is_local: ClassVar[bool] = True  # Its value at a point needs no other point, so it is computed chunk by chunk.
    seconds: ClassVar[float] = 1e-8  # A core takes about this long for each symbol of its window, for the dry run.
    revision: ClassVar[int] = 1  # Raise it with any change of the values, so that stored ones are computed again.

    alphabet: Alphabet = BINARY
    is_unimodal = False  # This tells whether the words are the slopes along the critical orbit of a map.
    options: ReductionSettings

    @property
    def needed(self) -> tuple[str, ...]:
        """The variables without which this reduction cannot be shown."""
        return (self.name,)

    def is_in(self, values: "xr.Dataset") -> bool:
        """Tell whether a Dataset has the variables that this reduction shows."""
        return all(variable in values.data_vars for variable in self.needed)

    def suits(self, contents: "Contents") -> bool:
        """Tell whether a scan meets the `requirement` of this reduction."""
        return all(variable in contents.variables for variable in self.needed)

    def configured(self, alphabet: Alphabet, options: ReductionSettings, *, is_unimodal: bool = False) -> Self:
        """Return a copy for words of this alphabet, or raise an InputError if it has no meaning for them."""
        if self.binary_only and alphabet != BINARY:
            raise InputError(f"show: {self.name} {self.binary_only}, so it needs the symbols 1 and -1; try period")
        configured = copy.copy(self)
        configured.alphabet = alphabet
        configured.is_unimodal = is_unimodal
        configured.options = options
        return configured

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        """Say what a picture shows of the variables. They are taken at the q of `settings`, whose window is set."""
        return Amounts(values[self.name], self.name, self.spread)


class StoredReduction(Reduction):
    """A reduction that shows variables which the scan holds already."""

    variables: ClassVar[tuple[str, ...]]

    def selected(self, results: "xr.Dataset") -> "xr.Dataset":
        """Return the part of the results that is kept for this reduction, with anything that it derives from them."""
        return results[[name for name in self.variables if name in results]]


@dataclass(frozen=True)
class Output:
    """The description of one variable that a reduction computes."""

    dtype: str
    # These are the sizes of its dimensions besides those of the points.
    inner: dict[str, int] = field(default_factory=dict)
    is_coordinate: bool = False  # A coordinate stays with the values that it qualifies.


@dataclass(frozen=True)
class DefaultWindow:
    """The window that a reduction reads unless one is given, in words and as a function of the word's length."""

    description: str
    of_length: Callable[[int], Window]


WHOLE_WORD = DefaultWindow("the whole word", lambda length: (0, length))
SECOND_HALF = DefaultWindow("the second half", lambda length: (length // 2, length))


class WordReduction(Reduction):
    """A reduction that computes numbers from the symbols in a window.

    It sees NumPy arrays alone: labels and chunks are handled for it.
    """

    default_window: ClassVar[DefaultWindow] = WHOLE_WORD

    @property
    def longest_window(self) -> int | None:
        return None

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        """The variables that `compute` gives for a window of `length` symbols."""
        return {self.name: Output("float64")}

    @abstractmethod
    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """Reduce words along the last axis to one array for each output, in a tuple if there are several."""

    def compute_jointly(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """Reduce pairs of words along the last two axes to the outputs, if the reduction `joins_separatrices`."""
        raise NotImplementedError

    def window(self, given: tuple[int | None, int | None] | None, length: int) -> Window:
        """Return the given window, or else the default, and raise an InputError unless it fits words of `length`.

        Its ends are read as those of a slice are.
        """
        start, stop = given or self.default_window.of_length(length)
        if start is None:
            start = 0
        if stop is None:
            stop = length
        if start < 0:
            start += length
        if stop < 0:
            stop += length
        if not 0 <= start < stop <= length:
            raise InputError(f"window: {start}:{stop} is empty or past the word; keep it within 0:{length}")
        if self.longest_window and stop - start > self.longest_window:
            raise InputError(f"window: {self.name} reads at most {self.longest_window} symbols; narrow it")
        return start, stop


@dataclass(frozen=True)
class Contents:
    """What a scan holds, as far as that decides which reductions it has and which symbols they read."""

    reductions: Mapping[str, Reduction]
    usual: str  # This reduction is shown unless another is asked for.
    variables: Collection[str]
    length: int = 0  # This is the length of its words, if it has any.
    alphabet: Alphabet = BINARY
    sizes: Mapping[Any, int] = field(default_factory=dict)  # These are the sizes of its variables' own dimensions.
    may_be_forced: bool = True


REDUCTIONS = Registry[Reduction]()
