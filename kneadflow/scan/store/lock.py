"""The lock that lets only one driver at a time fill a folder."""

from pathlib import Path

from kneadflow.process.lease import Lease
from kneadflow.scan.store import receipts


def driver_lock(folder: Path, activity: str = "running this scan") -> Lease:
    (folder / receipts.FOLDER).mkdir(parents=True, exist_ok=True)
    return Lease(folder / receipts.FOLDER / "lock", folder, activity)
