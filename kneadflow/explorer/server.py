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

MOST_BYTES = 2**16  # of a request, or of a message on the socket
MOST_PAGES = 8
_BURST = 60
_A_SECOND = 20  # requests
_UNUSED_MILLISECONDS = 3000  # for which a closed page is kept
# Any port will do, since an SSH tunnel may have another at its near end.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?")
_SERVED = re.compile(r"/?|/ws|/static/js/bokeh(-widgets)?\.min\.js")
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{host}; frame-ancestors 'none'"


class _Headers(OutputTransform):
    def __init__(self, request: HTTPServerRequest) -> None:
        self._host = request.host if _LOOPBACK.fullmatch(request.host) else "localhost"

    def transform_first_chunk(self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool) -> Any:
        headers["Content-Security-Policy"] = _POLICY.format(host=self._host)
        headers["Referrer-Policy"] = "no-referrer"
        headers["X-Content-Type-Options"] = "nosniff"
        return status_code, headers, chunk


class TokenApplication(BokehTornado):  # type: ignore[misc]
    """Every path begins with a random token. A cookie would also be sent to every other port of this host."""

    def __init__(self, open_page: Callable[[Any], None]) -> None:
        self.token = secrets.token_urlsafe(24)
        self._allowance = float(_BURST)
        self._last = time.monotonic()
        super().__init__(
            open_page,
            prefix=self.token,
            extra_websocket_origins=["*"],  # the origin is checked below, for every request
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            include_headers=[],
            include_cookies=[],
            use_index=False,
            ico_path="none",
            websocket_max_message_size_bytes=MOST_BYTES,
            check_unused_sessions_milliseconds=_UNUSED_MILLISECONDS,
            unused_session_lifetime_milliseconds=_UNUSED_MILLISECONDS,
            transforms=[_Headers],
            log_function=lambda _: None,  # a log would hold the token
        )

    def resources(self, absolute_url: object = None) -> Any:
        """Bokeh's own files, whatever the environment says."""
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
        token, slash, rest = request.path[1:].partition("/")
        is_own_origin = request.headers.get("Origin", f"http://{request.host}") == f"http://{request.host}"
        has_token = hmac.compare_digest(token.encode(errors="replace"), self.token.encode())
        if not (_LOOPBACK.fullmatch(request.host) and "Host" in request.headers and is_own_origin and has_token):
            return 403
        if request.method != "GET":
            return 405
        if not _SERVED.fullmatch(slash + rest):
            return 404
        # Only those who have the token use this up, so nobody else can lock the user out.
        self._allowance = min(self._allowance + ((now := time.monotonic()) - self._last) * _A_SECOND, _BURST)
        self._last = now
        is_allowed = self._allowance >= 1
        self._allowance -= is_allowed
        return None if is_allowed and (rest or len(self.get_sessions("/")) < MOST_PAGES) else 429
