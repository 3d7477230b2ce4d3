"""`python -m tests.gpu.emulator CHANGES SCRIPT` runs a script on the emulated card. CHANGES is JSON.

A number in CHANGES sets an attribute of the driver. A name is that of the status which that function then returns.
"""

import json
import sys
import tempfile

from cuda.bindings.driver import CUresult

from tests.gpu.emulator.driver import Driver


def failing(status):
    return lambda self: getattr(CUresult, f"CUDA_ERROR_{status}")


changes = {name: failing(value) if isinstance(value, str) else value for name, value in json.loads(sys.argv[1]).items()}
with tempfile.TemporaryDirectory() as folder:
    driver = type("Changed", (Driver,), changes)(folder)
    driver.install()
    exec(sys.argv[2])
