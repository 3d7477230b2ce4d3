"""The kinds of scan. Importing one here registers it. Small ones live in this folder, and large ones in their own."""

import kneadflow.exponents.method
import kneadflow.kneading.method
import kneadflow.limit_sets.method
from kneadflow.methods.base import METHODS

# A scan is of this kind unless it has the key of another.
USUAL_KIND = kneadflow.kneading.method.KneadingMethod
# The order of imports must not decide the order of flags, tables and panels.
_FIRST = (USUAL_KIND, kneadflow.exponents.method.LyapunovMethod, kneadflow.limit_sets.method.AttractorMethod)
KINDS = {kind.name: METHODS[kind.name] for kind in _FIRST} | METHODS

# Kinds may share the name of a reduction, as words and attractors do for `period`.
ALL_REDUCTIONS = [each for kind in KINDS.values() for each in kind.reductions.values()]
REDUCTION_NAMES = list(dict.fromkeys(each.name for each in ALL_REDUCTIONS))
