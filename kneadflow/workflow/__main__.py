"""Runs one rule's stage: `python -m kneadflow.workflow STAGE --NAME VALUE …`."""

import sys
from pathlib import Path

from kneadflow.base.program import INTERRUPTED, prepare_process
from kneadflow.workflow.run import join
from kneadflow.workflow.warm_start import run_anywhere

try:
    if (run := join()) and run.board:
        from kneadflow.workflow.board import Board
        from kneadflow.workflow.posting import run_on_slurm

        prepare_process()
        raise SystemExit(run_on_slurm(Board(Path(run.board)), sys.argv[1:]))
    raise SystemExit(run_anywhere(sys.argv[1:]))
except KeyboardInterrupt:
    raise SystemExit(INTERRUPTED) from None
