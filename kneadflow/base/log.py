"""The handler and the level of the package's logger, `logging.getLogger("kneadflow")`."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _TerminalHandler(logging.Handler):
    """Shows messages on standard error, unless the program that imports us has handlers of its own for them."""

    def emit(self, record: logging.LogRecord) -> None:
        # `tqdm.write` does not garble a progress bar. It is imported here so that `--help` need not wait for it.
        from tqdm import tqdm

        reaches_root_handler = _PACKAGE_LOGGER.propagate and logging.root.handlers
        if not reaches_root_handler and _PACKAGE_LOGGER.handlers == [self]:
            tqdm.write(self.format(record), file=sys.stderr)


_PACKAGE_LOGGER = logging.getLogger("kneadflow")
_PACKAGE_LOGGER.addHandler(_TerminalHandler())
if _PACKAGE_LOGGER.level == logging.NOTSET:
    _PACKAGE_LOGGER.setLevel(logging.INFO)  # A scan can take hours, and should report its progress.


def logger(module: str) -> logging.Logger:
    return logging.getLogger(module)


@contextmanager
def showing_messages(level: int) -> Iterator[None]:
    """Show messages of `level` and above, whatever handlers a library has added. Our own programs use this."""
    previous_level = _PACKAGE_LOGGER.level
    previous_propagate = _PACKAGE_LOGGER.propagate
    _PACKAGE_LOGGER.setLevel(level)
    _PACKAGE_LOGGER.propagate = False
    try:
        yield
    finally:
        _PACKAGE_LOGGER.setLevel(previous_level)
        _PACKAGE_LOGGER.propagate = previous_propagate
