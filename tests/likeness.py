"""Compares a figure with its small copy in the docs, coarsely enough to allow for the quick config's grids."""

import numpy as np
from PIL import Image
from scipy.ndimage import maximum_filter

from tests.support import ROOT

FIGURES = [f"fig{number:02}" for number in range(1, 19)]


def gallery(name):
    return Image.open(ROOT / f"docs/images/{name}.jpg")


def tiles(image, size):
    return np.asarray(image.convert("RGB").resize(size, Image.Resampling.BOX)) / 255


def painted_share(image):
    return (tiles(image, (100, 100)).min(-1) < 0.8).mean()


def unmatched_ink(one, other):
    """The share of one picture's inked tiles that have no ink near them in the other. It sees thin curves."""
    ink, other_ink = (1 - tiles(image, (100, 100)).min(-1) for image in (one, other))
    return (maximum_filter(other_ink, 3) < 0.02)[ink > 0.05].mean()


def differences(image, expected):
    colours = np.abs(tiles(image, (12, 12)) - tiles(expected, (12, 12))).max(-1)
    return {
        "colour": colours.mean(),
        "missing": unmatched_ink(expected, image),
        "extra": unmatched_ink(image, expected),
    }


def assert_alike(image, expected):
    assert abs(image.width / image.height * expected.height / expected.width - 1) < 0.01, "the shape differs"
    found = differences(image, expected)
    assert found["missing"] < 0.03, f"something is not drawn: {found}"
    assert found["extra"] < 0.03, f"something else is drawn: {found}"
    assert found["colour"] < 0.05, f"the colours differ: {found}"
