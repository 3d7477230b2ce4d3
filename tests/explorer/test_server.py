"""The server's limits on who may use the explorer, and how much."""

import re
import signal
import sys
import threading
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

import kneadflow as kf
from kneadflow.explorer.server import MOST_BYTES, MOST_PAGES
from kneadflow.explorer.session.pictures import Pictures
from tests.explorer.support import warnings_in
from tests.support import PATIENCE, Child, wait_until

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.fixture
def url():
    with kf.explore("lorenz", browser=False, wait=False) as explorer:
        yield urlsplit(explorer.url)


def get(url, path, method="GET", **headers):
    """Return the status and the text of a response. A dropped connection counts as status 400."""
    connection = HTTPConnection("127.0.0.1", url.port, timeout=PATIENCE)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, "" if response.status == 101 else response.read().decode(errors="replace")
    except ConnectionError:
        return 400, ""
    finally:
        connection.close()


def test_it_listens_on_loopback_and_loads_nothing_from_elsewhere(url, monkeypatch):
    addresses = {each.laddr.ip for each in psutil.Process().net_connections() if each.laddr.port == url.port}
    assert addresses == {"127.0.0.1"}
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    status, page = get(url, url.path, Host="localhost:9999")  # An SSH tunnel may have another port.
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert (status, len(sources)) == (200, 2)
    assert all(source.startswith(url.path) and get(url, source)[0] == 200 for source in sources)


def test_it_refuses_other_tokens_hosts_origins_and_files(url):
    assert {get(url, path)[0] for path in ("/", "/ws", "/static/js/bokeh.min.js", url.path[:-2] + "/")} == {403}
    assert get(url, url.path, Host="elsewhere.invalid")[0] == get(url, url.path, Host="localhost.invalid")[0] == 403
    assert get(url, url.path + "ws", Origin="http://127.0.0.1:1", **SOCKET)[0] == 403
    for rest in ("static/../../pyproject.toml", "autoload.js", "metadata"):
        assert get(url, url.path + rest)[0] == 404
    assert get(url, url.path, "POST")[0] == 405
    assert get(url, f"{url.path}?x={'1' * MOST_BYTES}")[0] == 400


def test_requests_and_pages_are_bounded(url, monkeypatch):
    monkeypatch.setattr("kneadflow.explorer.server._REQUESTS_PER_SECOND", 0)
    pages = [SimpleNamespace(connection_count=1)] * MOST_PAGES
    monkeypatch.setattr("kneadflow.explorer.server.TokenApplication.get_sessions", lambda *_: pages)
    assert get(url, url.path)[0] == 429
    statuses = [get(url, url.path + "ws")[0] for _ in range(80)]
    assert statuses[0] != 429
    assert statuses[-1] == 429


def test_a_page_that_never_connects_is_forgotten_quietly(monkeypatch, caplog):
    monkeypatch.setattr("kneadflow.explorer.server._UNUSED_MILLISECONDS", 50)
    is_released = threading.Event()
    monkeypatch.setattr(Pictures, "release", lambda _: is_released.set())
    with kf.explore("lorenz", browser=False, wait=False) as explorer:
        url = urlsplit(explorer.url)
        assert get(url, url.path)[0] == 200
        wait_until(lambda: is_released.is_set() or warnings_in(caplog))
    assert warnings_in(caplog) == []


def test_a_port_that_is_taken_and_a_bad_range_get_a_cure(url):
    with pytest.raises(kf.InputError, match=r"port: .* choose another"):
        kf.explore("lorenz", port=url.port)
    with pytest.raises(kf.InputError, match="did you mean 'sigma'"):
        kf.explore("lorenz", y="sigm=1:2")


@pytest.mark.slow
def test_the_command_prints_its_address_and_ends_on_ctrl_c():
    with Child(
        [sys.executable, "-m", "kneadflow", "explore", "lorenz", "b=2", "--x", "r=20:30", "--no-browser"]
    ) as child:
        child.wait_for(lambda: "ssh" in child.output)
        url = urlsplit(re.search(r"http://\S+", child.output)[0])
        assert get(url, url.path)[0] == 200
        child.signal_group(signal.SIGINT)
        assert (child.wait(), "Traceback" in child.output) == (0, False)


def test_no_thread_computes_once_the_explorer_has_stopped():
    """A thread that was still compiling when Python exits would abort the process."""
    before = set(threading.enumerate())
    with kf.explore("lorenz4d", browser=False, wait=False) as explorer:
        url = urlsplit(explorer.url)
        assert get(url, url.path)[0] == 200
    started = [each for each in set(threading.enumerate()) - before if each.name.startswith("kneadflow")]
    for thread in started:
        thread.join(0.2)
    assert [each.name for each in started if each.is_alive()] == []
