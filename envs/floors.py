"""Prints each dependency of pyproject.toml at the lowest version that it allows, for `make test-floors`."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    print(requirement.partition(",<")[0].replace(">=", "=="))
