"""Runs one rule's stage: `python -m kneadflow.workflow STAGE --NAME VALUE …`."""

import sys

from kneadflow.workflow.warm_start import run_anywhere

raise SystemExit(run_anywhere(sys.argv[1:]))
