"""Runs one stage: `python -m kneadflow.workflow STAGE JSON --outputs …`. For the rules' use alone."""

import argparse
import json

from kneadflow.base.program import run_program
from kneadflow.workflow import stages


def _run() -> None:
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    parser.add_argument("stage")
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--outputs", nargs="+")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    stage, job = getattr(stages, options.pop("stage")), options.pop("job")
    stage(**options, **job)


raise SystemExit(run_program(_run))
