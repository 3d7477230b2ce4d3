"""Bokeh's server, narrowed to one user on loopback."""

import hmac
import re
import secrets
import time
from collections.abc import Callable
from typing import Any

from bokeh.resources import Resources
from bokeh.server.tornado import BokehTornado
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import ErrorHandler, OutputTransform

MOST_BYTES = 2**16  # This limits a request, and a message on the socket.
MOST_PAGES = 8
_BURST_REQUESTS = 60
_REQUESTS_PER_SECOND = 20
_UNUSED_MILLISECONDS = 3000  # A closed page is kept for this long.
# Any port will do, since an SSH tunnel may have another at its near end.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?")
_SERVED = re.compile(r"/?|/ws|/static/js/bokeh(-widgets)?\.min\.js")
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}; frame-ancestors 'none'"


class _SecurityHeaders(OutputTransform):
    """The headers of every response, which keep the page from loading other sites, being framed or leaking its URL."""

    def __init__(self, request: HTTPServerRequest) -> None:
        self._host = request.host if _LOOPBACK.fullmatch(request.host) else "localhost"

    def transform_first_chunk(self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool) -> Any:
        headers["Content-Security-Policy"] = _POLICY.format(host=self._host)
        headers["Referrer-Policy"] = "no-referrer"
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
        super().__init__(
            open_page,
            prefix=self.token,
            extra_websocket_origins=["*"],  # `_refusal` checks the origin of every request.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            include_headers=[],
            include_cookies=[],
            use_index=False,
            ico_path="none",
            websocket_max_message_size_bytes=MOST_BYTES,
            check_unused_sessions_milliseconds=_UNUSED_MILLISECONDS,
            unused_session_lifetime_milliseconds=_UNUSED_MILLISECONDS,
            transforms=[_SecurityHeaders],
            log_function=lambda _: None,  # A log would hold the token.
        )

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
        if refusal := self._refusal(request):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": refusal})
        return super().find_handler(request, **options)

    def _refusal(self, request: HTTPServerRequest) -> int | None:
        """Return the HTTP status with which a request is refused, or None if it may be served."""
        token, slash, rest = request.path[1:].partition("/")
        is_own_origin = request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        has_token = hmac.compare_digest(token.encode(errors="replace"), self.token.encode())
        if not (_LOOPBACK.fullmatch(request.host) and "Host" in request.headers and is_own_origin and has_token):
            return 403
        if request.method != "GET":
            return 405
        if not _SERVED.fullmatch(slash + rest):
            return 404
        # Only those who have the token use up the allowance, so nobody else can lock the user out.
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._last_request) * _REQUESTS_PER_SECOND, _BURST_REQUESTS)
        self._last_request = now
        if self._allowance < 1:
            return 429
        self._allowance -= 1
        opens_page = not rest
        if opens_page and len(self.get_sessions("/")) >= MOST_PAGES:
            return 429
        return None
