"""The identifier of this release: its version and a hash of its source, which tells even two commits apart."""

import hashlib
from pathlib import Path

from kneadflow.base.version import __version__


def _digest() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.glob("models/**/*.yaml")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


# The hash is computed on import, since an upgrade could replace the files under a running program.
RELEASE = f"{__version__}+{_digest()}"
