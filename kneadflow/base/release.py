"""What tells one release from another, even two commits of one version."""

import hashlib
from pathlib import Path

from kneadflow.base.version import __version__


def _digest() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.glob("models/**/*.yaml")]):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


RELEASE = f"{__version__}+{_digest()}"  # on import, since an upgrade could replace the files under a running program
