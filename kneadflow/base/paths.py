"""Paths as users give them."""

import os
from pathlib import Path

from kneadflow.base.errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path that a user gave, with `~` expanded to the home folder as in a shell."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a {type(path).__name__} is not a path; give the name of a file")
    # `Path.expanduser` would refuse a file name that merely begins with ~.
    return Path(os.path.expanduser(path))  # noqa: PTH111
