import sys

import pytest

from tests.support import DATA, MODELS, run_command


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_script_reproduces_the_reference(name):
    output = run_command([sys.executable, DATA / "reference/regenerate.py", "--models", name, "--rows", "0", "1"])
    assert f"{name}: of 2 rows, 2 have the same symbols, 2 the same robust" in output
