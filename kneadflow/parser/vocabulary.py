"""The names and functions that an expression may refer to."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.functions import FUNCTION_ALIASES, FUNCTIONS, LOGIC
from kneadflow.parser.names import known_as

CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "Pi": sympy.pi}
KEYWORDS = ("if", "then", "else", "and", "or", "not")  # A name that a model declares wins over these.

Operators = Mapping[str, "Callable[..., Expression] | OwnFunction"]


@dataclass(frozen=True)
class Vocabulary:
    """The names and functions that an expression may refer to.

    Each of `states` may be written as x(t) or x_n, where t or n is one of the `time_names`.
    """

    names: Mapping[str, Expression] = field(default_factory=dict)
    operators: Operators = field(default_factory=dict)  # These add to the usual functions, or replace them.
    states: Collection[str] = ()
    time_names: Collection[str] = ()
    formulas: Collection[str] = ()  # These names of definitions could be mistaken for functions.
    logic: Mapping[str, Callable[..., Expression]] = field(default_factory=lambda: LOGIC | {"if": FUNCTIONS["if"]})

    def name_for(self, word: str) -> str | None:
        """The key of `names` that `word` spells, or None."""
        if word not in self.names and (word in CONSTANTS or word in FUNCTIONS or word in self.operators):
            return None
        if name := known_as(word, self.names):
            return name
        stem, _, subscript = word.rpartition("_")
        return known_as(stem, self.states) if subscript in self.time_names else None

    def function_for(self, word: str) -> str | None:
        """The name of the function that `word` spells, or None."""
        if name := known_as(word, self.operators):
            return name
        usual = FUNCTION_ALIASES.get(word.lower(), word.lower())
        return usual if usual in FUNCTIONS or usual in self.operators else None


@dataclass(frozen=True)
class OwnFunction:
    """A function that a model defines, such as f(x).

    Its text is parsed anew at each call, so that the limits on size hold with the actual arguments put in.
    """

    arguments: Sequence[str]
    text: str
    vocabulary: Vocabulary
