"""Results do not depend on the processor, though the form and the width of the code do."""

import os
import sys

import pytest

from tests.support import run_command

SCRIPT = """
import hashlib, sys
import numpy as np
import kneadflow as kf
from kneadflow.simd.processor import CPU

CPU.register_width = int(sys.argv[1])
for name in ("shimizu_morioka", "food_chain"):
    model = kf.load_model(name)
    parameter, value = next(iter(model.parameters.items()))
    points = {parameter: value * np.linspace(0.9, 1.1, 19)}
    words = kf.kneadings(model, points, 120).symbols
    exponents = kf.lyapunov(model, points, count=3, time=300).exponents
    print("digest", hashlib.sha256(words.values.tobytes() + exponents.values.tobytes()).hexdigest())
found = kf.attractors("rossler", {"c": np.linspace(3, 6, 19)})
print("digest", hashlib.sha256(b"".join(each.values.tobytes() for each in found.data_vars.values())).hexdigest())
"""


def digests(register_width):
    """LLVM splits vectors that are too wide for this CPU, so it can run the code of any other."""
    output = run_command([sys.executable, "-c", SCRIPT, str(register_width)], env=os.environ | {"KNEADFLOW_CACHE": ""})
    return [line for line in output.splitlines() if line.startswith("digest")]


@pytest.mark.slow
@pytest.mark.long
def test_the_code_of_every_width_of_register_gives_the_same_bits():
    narrow, avx2, avx512 = map(digests, (2, 4, 8))
    assert len(avx2) == 3
    assert narrow == avx2 == avx512
