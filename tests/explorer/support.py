"""What the tests of the explorer's page share."""

import logging
from contextlib import contextmanager

import kneadflow as kf

LOGISTIC = {"map": {"x": "r*x*(1 - x)"}, "parameters": {"r": 3.3}, "start": [0.3], "name": "logistic"}
# These words are so short that a view takes next to no time.
QUICK = "?length=4"


@contextmanager
def opened(browser, model, query="", **options):
    """Open a page on an explorer, and check afterwards that the browser has logged no error."""
    with kf.explore(model, browser=False, wait=False, **options) as explorer:
        browser.open(explorer.url + query)
        yield explorer
        errors = browser.errors()
        assert errors == [], errors


def warnings_in(caplog):
    return [each.getMessage() for each in caplog.records if each.levelno >= logging.WARNING]
