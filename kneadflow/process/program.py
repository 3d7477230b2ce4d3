"""How our programs run and end."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable

from kneadflow.base.errors import InputError, KneadflowError

INTERRUPTED = 130  # the exit status, as a shell has it


def prepare_process() -> None:
    """Before the libraries are imported."""
    # Our matrices are tiny, and threads of the linear algebra library would only fight with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes a million long-lived objects, and the collector would otherwise spend a second on them.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # These must clean up as Ctrl-C does. One that is ignored, as under nohup, stays so.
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
