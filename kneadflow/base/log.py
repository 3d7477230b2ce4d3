"""Where the messages of `logging.getLogger("kneadflow")` go."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminal(logging.Handler):
    """Shows messages on standard error, unless the program that imports us has handlers of its own for them."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm  # its `write` does not garble a bar; `--help` need not wait for it

        if not (_PACKAGE.propagate and logging.root.handlers) and _PACKAGE.handlers == [self]:
            tqdm.write(self.format(record), file=sys.stderr)


_PACKAGE = logging.getLogger("kneadflow")
_PACKAGE.addHandler(_Terminal())
if _PACKAGE.level == logging.NOTSET:
    _PACKAGE.setLevel(logging.INFO)  # a scan can take hours, and should say how it is doing


def logger(module: str) -> logging.Logger:
    return logging.getLogger(module)


@contextmanager
def shown_from(level: int) -> Iterator[None]:
    """For our own programs, which show their messages whatever handlers a library has added."""
    before = _PACKAGE.level, _PACKAGE.propagate
    _PACKAGE.setLevel(level)
    _PACKAGE.propagate = False
    try:
        yield
    finally:
        _PACKAGE.setLevel(before[0])
        _PACKAGE.propagate = before[1]
