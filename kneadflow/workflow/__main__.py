"""Runs one rule's stage: `python -m kneadflow.workflow STAGE --NAME VALUE …`."""

import sys

from kneadflow.process.program import INTERRUPTED
from kneadflow.workflow.execution import lifeline
from kneadflow.workflow.stages.fork_server import run_anywhere

try:
    lifeline.hold()
    raise SystemExit(run_anywhere(sys.argv[1:]))
except KeyboardInterrupt:
    raise SystemExit(INTERRUPTED) from None
