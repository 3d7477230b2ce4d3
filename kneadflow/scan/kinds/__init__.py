"""The kinds of scan. Importing one here registers it. Small ones live in this folder, and large ones in their own."""

import kneadflow.exponents.method
import kneadflow.kneading.method
from kneadflow.methods.base import METHODS

# A scan is of this kind unless it has the key of another.
USUAL_KIND = kneadflow.kneading.method.KneadingMethod
# The order of imports must not decide the order of flags, tables and panels.
KINDS = {USUAL_KIND.name: METHODS[USUAL_KIND.name]} | METHODS

ALL_REDUCTIONS = {name: each for kind in KINDS.values() for name, each in kind.reductions.items()}
assert len(ALL_REDUCTIONS) == sum(len(kind.reductions) for kind in KINDS.values()), "two kinds share a reduction's name"
