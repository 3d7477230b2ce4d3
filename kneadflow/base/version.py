"""The version of kneadflow, and those of its formats and its engine.

The version rises whenever one of the others does, so that a store can name a release that is able to finish it.
`scan/store/legacy.py` lists the releases, and the known faults of their engines.
"""

__version__ = "0.7.0"

STORE_FORMAT = 4
DIAGRAM_FORMAT = 2
ENGINE = 7  # It numbers the numerical scheme, and rises with any change that could alter a stored value.
