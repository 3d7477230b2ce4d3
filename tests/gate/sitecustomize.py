"""Holds a scan part-way, so that no test races with it. Python imports this in a `Driver` and in its SLURM jobs.

Once a store has GATE_CHUNKS receipts, a thread that would add another waits until the file GATE_OPENER exists.
"""

import os
import sys
import time
from pathlib import Path

CHUNKS = int(os.environ["GATE_CHUNKS"])
OPENER = Path(os.environ["GATE_OPENER"])
RECEIPT = "receipts/[0-9]*.json"


def hold(event, arguments):
    if event == "os.rename" and (target := Path(os.fsdecode(arguments[1]))).match(RECEIPT):
        while len(list(target.parent.parent.glob(RECEIPT))) >= CHUNKS and not OPENER.exists():
            time.sleep(0.1)


sys.addaudithook(hold)
