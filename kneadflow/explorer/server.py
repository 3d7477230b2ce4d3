"""Bokeh's server, narrowed to one user on loopback."""

import asyncio
import hmac
import logging
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from bokeh.resources import Resources
from bokeh.server.tornado import BokehTornado
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform, RequestHandler
from tornado.websocket import WebSocketClosedError

MOST_BYTES = 2**16  # This limits a request, and a message on the socket.
MOST_PAGES = 8
_MOST_SESSIONS = 32  # This counts also the pages that are loading, or have just been closed.
_RETRY_SECONDS = 3
_LAST_SECONDS = 1  # The messages that are under way get this long when the server stops.
_BURST_REQUESTS = 60
_REQUESTS_PER_SECOND = 20
_UNUSED_MILLISECONDS = 3000  # A closed page is kept for this long.
_PING_MILLISECONDS = 30_000  # Routers drop a tunnel that stays silent for long.
# Any port will do, since an SSH tunnel may have another at its near end.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?")
_SERVED = re.compile(r"/?|/ws|/alive|/static/js/bokeh(-widgets)?\.min\.js")
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}; frame-ancestors 'none'"


class _Answer(NamedTuple):
    """The status and the text of a response that Bokeh has no part in."""

    status: int
    text: str = ""


_ALIVE = _Answer(204)
_FORBIDDEN = _Answer(
    403,
    "This is not the explorer's address. Open the whole address that kneadflow printed, which is new at each start. "
    "From another machine, reach it through an SSH tunnel to localhost.",
)
_TOO_OFTEN = _Answer(429, "The explorer is being asked too often. This page tries again in a moment.")
_TOO_MANY_PAGES = _Answer(
    429, f"The explorer has {MOST_PAGES} pages open, and takes no more. Close one, and this page then opens by itself."
)


class _AnswerHandler(RequestHandler):
    """The handler that gives an `_Answer` to any request."""

    def initialize(self, answer: _Answer) -> None:
        self._answer = answer

    def prepare(self) -> None:
        self.set_status(self._answer.status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        if self._answer.status == _TOO_OFTEN.status:
            self.set_header("Refresh", _RETRY_SECONDS)
        self.finish(self._answer.text or None)


def _is_news(record: logging.LogRecord) -> bool:
    """Tell whether a record says more than that a page or the server was closed in the middle of a message."""
    was_stopped = record.exc_info and record.exc_info[0] is asyncio.CancelledError
    return not was_stopped and "connection was closed" not in record.getMessage()


class _SecurityHeaders(OutputTransform):
    """The headers of every response, which keep the page from loading other sites, being framed or leaking its URL."""

    def __init__(self, request: HTTPServerRequest) -> None:
        self._host = request.host if _LOOPBACK.fullmatch(request.host) else "localhost"

    def transform_first_chunk(self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool) -> Any:
        headers["Content-Security-Policy"] = _POLICY.format(host=self._host)
        headers["Referrer-Policy"] = "no-referrer"
        if headers.get("Content-Type", "").startswith(("text/html", "text/plain")):
            headers["Cache-Control"] = "no-store"  # A stored page would belong to a session that has ended.
        headers["X-Content-Type-Options"] = "nosniff"
        return status_code, headers, chunk


class TokenApplication(BokehTornado):  # type: ignore[misc]
    """A Bokeh application in which every path begins with a random token.

    The token is not in a cookie, because that would also be sent to every other port of this host.
    """

    def __init__(self, open_page: Callable[[Any], None]) -> None:
        self.token = secrets.token_urlsafe(24)
        self._allowance = float(_BURST_REQUESTS)
        self._last_request = time.monotonic()
        for name in ("bokeh.server.views.ws", "tornado.application"):
            logging.getLogger(name).addFilter(_is_news)
        super().__init__(
            open_page,
            prefix=self.token,
            extra_websocket_origins=["*"],  # `_screen` checks the origin of every request.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            include_headers=[],
            include_cookies=[],
            use_index=False,
            ico_path="none",
            websocket_max_message_size_bytes=MOST_BYTES,
            keep_alive_milliseconds=_PING_MILLISECONDS,
            check_unused_sessions_milliseconds=_UNUSED_MILLISECONDS,
            unused_session_lifetime_milliseconds=_UNUSED_MILLISECONDS,
            transforms=[_SecurityHeaders],
            log_function=lambda _: None,  # A log would hold the token.
        )

    async def shut_down(self) -> None:
        """Stop, after the messages that are under way. Each would end in a traceback if the event loop closed."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_SECONDS):
                for session in self.get_sessions("/"):
                    await session.with_document_locked(lambda: None)
        if hasattr(self, "stop_async"):  # From Bokeh 3.10 on, `stop` refuses to run within the event loop.
            await self.stop_async()
        else:
            self.stop()

    def _keep_alive(self) -> None:
        """Ping every page, and leave one that has gone to its socket's handler.

        Bokeh's own method would drop that page's session, and each message still unread would end in a traceback.
        """
        for connection in list(self._clients):
            with suppress(WebSocketClosedError):
                connection.send_ping()

    def resources(self, absolute_url: object = None) -> Any:
        """Make the page load Bokeh's files from this server, whatever the environment variables say."""
        return Resources(
            mode="server",
            root_url=f"/{self.token}/",
            components=["bokeh", "bokeh-widgets"],
            log_level="warn",
            minified=True,
        )

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        if answer := self._screen(request) or (_ALIVE if request.path.endswith("/alive") else None):
            return self.get_handler_delegate(request, _AnswerHandler, {"answer": answer})
        return super().find_handler(request, **options)

    def _screen(self, request: HTTPServerRequest) -> _Answer | None:
        """Count a request against the allowance. Return the answer that refuses it, or None if it may be served."""
        token, slash, rest = request.path[1:].partition("/")
        is_own_origin = request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        has_token = hmac.compare_digest(token.encode(errors="replace"), self.token.encode())
        if not (_LOOPBACK.fullmatch(request.host) and "Host" in request.headers and is_own_origin and has_token):
            return _FORBIDDEN
        if request.method != "GET":
            return _Answer(405, "The explorer takes only GET requests.")
        if not _SERVED.fullmatch(slash + rest):
            return _Answer(404, "The explorer has no such page. Open the address that kneadflow printed.")
        # Only those who have the token use up the allowance, so nobody else can lock the user out.
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._last_request) * _REQUESTS_PER_SECOND, _BURST_REQUESTS)
        self._last_request = now
        if self._allowance < 1:
            return _TOO_OFTEN
        self._allowance -= 1
        if rest:
            return None
        sessions = self.get_sessions("/")
        if sum(session.connection_count > 0 for session in sessions) >= MOST_PAGES:
            return _TOO_MANY_PAGES
        return _TOO_OFTEN if len(sessions) >= _MOST_SESSIONS else None
