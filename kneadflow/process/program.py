"""The set-up of our programs' processes, and the exit status with which they end."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable

from kneadflow.base.errors import InputError, KneadflowError

INTERRUPTED = 130  # A shell gives this exit status to a program that Ctrl-C has ended.


def prepare_process() -> None:
    """Set up threads, garbage collection, signals and warnings. Call this before the libraries are imported."""
    # Our matrices are tiny, and threads of the linear algebra library would only fight with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes a million long-lived objects, and the collector would otherwise spend a second on them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # These signals must clean up as Ctrl-C does. A signal that is ignored, as under nohup, stays ignored.
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_, **__: f"kneadflow: warning: {message}\n"


def run_program(program: Callable[[], None]) -> int:
    """Run a program and return its exit status, printing one line for a failure that is not a bug of ours."""
    prepare_process()
    try:
        program()
    except KneadflowError as error:
        print(f"kneadflow: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"kneadflow: error: {place}{error.strerror or error}; mend that and run again", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("kneadflow: interrupted; what was finished is kept", file=sys.stderr)
        return INTERRUPTED
    return 0
