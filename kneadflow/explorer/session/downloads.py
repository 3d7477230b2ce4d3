"""The files that a page has asked for, each of which is made on a thread of its own."""

import base64
from collections import deque
from collections.abc import Callable
from itertools import count

from kneadflow.base.errors import InputError
from kneadflow.explorer.threads import LatestTask, TilePool

_MOST_AT_ONCE = 4


class Downloads:
    """The files that are being made, and the texts that carry those that are `ready` to the browser.

    Unlike other work, a later file does not supersede an earlier one.
    """

    def __init__(self, pool: TilePool, on_failure: Callable[[str], None]) -> None:
        self._tasks = [LatestTask(pool, on_failure) for _ in range(_MOST_AT_ONCE)]
        self._serial = count()
        self.ready = deque[str]()

    def start(self, name: str, make: Callable[[], bytes]) -> None:
        def work() -> None:
            # The browser reacts only to a change of the text, so the serial number lets a download be repeated.
            self.ready.append(f"{name} {next(self._serial)} {base64.b64encode(make()).decode()}")

        task = next((each for each in self._tasks if not each.is_busy), None)
        if task is None:
            raise InputError(f"{_MOST_AT_ONCE} files are still being made; wait for them")
        task.start(work)

    def close(self) -> None:
        for task in self._tasks:
            task.start(None)
