"""The browser that the tests of the explorer's page share."""

import os

import pytest

from tests.browser import PROGRAMS, chromium


@pytest.fixture(scope="module")
def shared_browser(tmp_path_factory):
    if not all(PROGRAMS.values()) and not os.environ.get("KNEADFLOW_REQUIRE_BROWSER"):
        pytest.skip("needs the Debian packages chromium and chromium-driver")
    with chromium(tmp_path_factory.mktemp("downloads")) as browser:
        yield browser


@pytest.fixture
def browser(shared_browser):
    """Leave the last test's page, which would go on logging that its server has stopped, and empty the log."""
    shared_browser.driver.get("about:blank")
    shared_browser.errors()
    shared_browser.resize(1050, 480)  # This is the smallest window with both side panels, so it has few pixels.
    return shared_browser
