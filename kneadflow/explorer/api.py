"""The public function that opens the explorer."""

import asyncio
import html
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from socket import AF_INET, socket
from typing import Any, Self

from pydantic import Field
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets

from kneadflow.base.errors import InputError
from kneadflow.base.keywords import suggests_keywords
from kneadflow.base.log import logger
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.explorer.server import MOST_BYTES, TokenApplication
from kneadflow.explorer.session.session import Session
from kneadflow.explorer.threads import TilePool
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.models.loading import ModelLike
from kneadflow.scan.store.reading import ScanLike
from kneadflow.settings.base import Settings, checked_device, thread_count
from kneadflow.settings.numbers import Whole

log = logger(__name__)

_STOP_SECONDS = 1.5
_JOIN_SECONDS = 10


class _ServerSettings(Settings):
    """The arguments of `explore` that concern its server."""

    port: Whole = Field(0, ge=0, le=65535)


class Explorer:
    """A running explorer, as `explore` returns it.

    Attributes
    ----------
    url : str
        The address of its page. Whoever has it, and can reach this machine's loopback, can use the explorer.

    Notes
    -----
    It runs on threads of this process until `stop` is called, or until the end of a `with` block.

    Examples
    --------
    >>> with kf.explore("lorenz", browser=False, wait=False) as explorer:
    ...     explorer.url.startswith("http://127.0.0.1:")
    True
    """

    url: str

    def _start(self, exploration: Exploration, sockets: list[socket]) -> None:
        self._pool = TilePool(exploration.workers)
        self._sessions = list[Session]()
        ready = Future[str]()
        serving = self._serve(exploration, sockets, ready)
        self._thread = threading.Thread(target=asyncio.run, args=[serving], name="explorer of kneadflow", daemon=True)
        self._thread.start()
        self.url = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/{ready.result()}/"

    async def _serve(self, exploration: Exploration, sockets: list[socket], ready: Future[str]) -> None:
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.Event()
        try:
            application = TokenApplication(lambda document: self._open_page(exploration, document))
            application.initialize(IOLoop.current())
            application.start()
            server = HTTPServer(application, max_header_size=MOST_BYTES, max_body_size=MOST_BYTES)
            server.add_sockets(sockets)
        except Exception as error:
            ready.set_exception(error)
            return
        ready.set_result(application.token)
        await self._stopping.wait()
        server.stop()
        for session in list(self._sessions):
            session.close()
        await application.shut_down()
        await server.close_all_connections()

    def _open_page(self, exploration: Exploration, document: Any) -> None:
        arguments = document.session_context.request.arguments
        query = {key: values[-1].decode(errors="replace") for key, values in arguments.items() if values}
        session = Session(exploration, self._pool, document, query)
        self._sessions.append(session)

        def forget(_: object) -> None:
            session.close()
            self._sessions.remove(session)

        document.on_session_destroyed(forget)

    def wait(self) -> None:
        """Serve until Ctrl-C, and then stop."""
        with self, suppress(KeyboardInterrupt):
            while self._thread.is_alive():
                time.sleep(0.1)

    def stop(self) -> None:
        """Close the port, and give up all work."""
        with suppress(RuntimeError):  # The event loop is closed if the explorer has stopped already.
            self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join(_STOP_SECONDS)
        self._pool.stop()
        self._pool.join(_JOIN_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        return f'<a href="{html.escape(self.url)}" target="_blank" rel="noreferrer">Open the explorer</a>'


@suggests_keywords
def explore(
    model_or_store: ModelLike | ScanLike,
    *,
    x: str | None = None,
    y: str | None = None,
    fixed: Mapping[str, float] | None = None,
    curves: Sequence[Diagram | str | Path] = (),
    panel: str | None = None,
    port: int = 0,
    browser: bool = True,
    workers: int | None = None,
    wait: bool | None = None,
    device: str = "cpu",
) -> Explorer:
    """Open a page on which parameter space is computed as you zoom, and a click shows the orbit.

    Parameters
    ----------
    model_or_store : Model, xarray.Dataset, str or Path
        A model, the name of a built-in one or its file. Or a scan, finished or not, which supplies its own values.
    x, y : str, optional
        The first view, as in "r=10:130" or "r=10:1000:log". By default it is the scan's, or that of the model's key
        `explore`. A model of one parameter has no `y`, and shows its bifurcation diagram.
    fixed : mapping of str to float, optional
        Other parameters, where they differ from the defaults.
    curves : sequence of Diagram, str or Path
        Diagrams to lay over the view, or their files.
    panel : {"words", "exponents", "attractors", "critical", "maxima"}, optional
        The first picture, where "maxima" is the bifurcation diagram over `x`. By default it is the scan's, or else the
        words of a model that has symbols, and the attractors of any other.
    port : int
        The port on loopback. By default it is any free one.
    browser : bool
        Open the page in a browser, if this machine has a display.
    workers : int, optional
        The number of threads that compute tiles. By default there is one for each core.
    wait : bool, optional
        Serve until Ctrl-C. By default a script waits, and a notebook or a prompt does not.
    device : {"cpu", "gpu"}
        What computes the pictures. The orbit of a click comes from the CPU.

    Returns
    -------
    Explorer

    Notes
    -----
    The page is served by Bokeh, on loopback only and behind a random token. It loads nothing from elsewhere.

    Examples
    --------
    >>> explorer = kf.explore("lorenz", x="r=29:33", y="sigma=9.5:11", browser=False, wait=False)
    >>> explorer.stop()
    """
    settings = _ServerSettings.checked({"port": port})
    threads = thread_count(workers)
    diagrams = [curves] if isinstance(curves, Diagram | str | Path) else curves
    exploration = Exploration(model_or_store, x, y, fixed, diagrams, threads, panel, checked_device(device))
    try:
        sockets = bind_sockets(settings.port, "127.0.0.1", AF_INET)
    except OSError as error:
        raise InputError(f"port: {port} cannot be used ({error.strerror}); choose another, or leave it out") from None
    explorer = Explorer()
    explorer._start(exploration, sockets)
    is_interactive = hasattr(sys, "ps1") or "ipykernel" in sys.modules
    # Without a display, the browser would be one that takes over the terminal.
    has_display = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if browser and has_display:
        threading.Thread(target=webbrowser.open, args=[explorer.url], daemon=True).start()
    if wait or (wait is None and not is_interactive):
        bound_port = sockets[0].getsockname()[1]
        print(explorer.url, flush=True)
        tunnel = f"ssh -N -L {bound_port}:127.0.0.1:{bound_port} THIS_MACHINE"
        log.info(f"Ctrl-C stops the explorer. From another machine, first run: {tunnel}")
        explorer.wait()
    return explorer
