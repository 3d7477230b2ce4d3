"""A stand-in for an SSH tunnel on loopback, which a test can cut, mend and hold up."""

import select
import socket
import socketserver
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit


class _Forwarder(socketserver.BaseRequestHandler):
    def handle(self):
        port = self.server.far_port
        if port is None:
            return
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
            others = {self.request: far, far: self.request}
            while self.server.far_port == port:
                for end in select.select(list(others), [], [], 0.05)[0]:
                    if not (data := end.recv(2**16)):
                        return
                    if end is far:
                        self.wait_for_release()
                    others[end].sendall(data)

    def wait_for_release(self):
        while self.server.holds_answers and self.server.far_port:
            time.sleep(0.01)


class Tunnel(socketserver.ThreadingTCPServer):
    """A port that forwards its connections to another, as long as it has one."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.far_port = None
        self.holds_answers = False
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def lead_to(self, url):
        """Forward to the port of a URL, and return that URL at the near end."""
        self.far_port = urlsplit(url).port
        return url.replace(f":{self.far_port}/", f":{self.server_address[1]}/")

    def cut(self):
        self.far_port = None

    def __exit__(self, *exception):
        self.cut()
        self.shutdown()
        self.server_close()
