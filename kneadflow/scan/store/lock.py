"""The lock that lets only one driver at a time fill a store."""

from pathlib import Path

from kneadflow.process.lease import Lease
from kneadflow.scan.store import receipts


def driver_lock(store: Path) -> Lease:
    (store / receipts.FOLDER).mkdir(exist_ok=True)
    return Lease(store / receipts.FOLDER / "lock", store, "running this scan")
