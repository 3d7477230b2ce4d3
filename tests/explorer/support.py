"""What the tests of the explorer's page share."""

import logging
from contextlib import contextmanager

import numpy as np

import kneadflow as kf
from tests.support import wait_until

LOGISTIC = {"map": {"x": "r*x*(1 - x)"}, "parameters": {"r": 3.3}, "start": [0.3], "name": "logistic"}
# These words are so short that a view takes next to no time.
QUICK = "?length=4"
HOME = [[10, 50], [5, 25]]
REGION = {"x": "r=10:50", "y": "sigma=5:25"}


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


def wait_for_ranges(browser, ranges, **tolerance):
    """Wait until both the plot and the address have these ranges."""

    def are_there():
        in_address = [[float(end) for end in browser.address[key].split("=")[1].split(":")[:2]] for key in "xy"]
        return all(np.allclose(each, ranges, **tolerance) for each in (browser.ranges(), in_address))

    wait_until(are_there, explain=lambda: f"{browser.ranges()} {browser.address}")
