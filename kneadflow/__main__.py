"""Runs the command line for `python -m kneadflow`."""

from kneadflow.cli import main

raise SystemExit(main())
