"""Keeps the text in a CSV file from being computed or rounded by the spreadsheet that opens it."""

import re
from typing import Any

# A formula begins with one of these signs, and a number loses its leading zeros and any digit after the fifteenth.
_CHANGED = re.compile(r" *[-+=@\t\r]|(0\d+|\d{16,})$")


def kept_as_text(cell: Any) -> Any:
    """Put an apostrophe before any text that a spreadsheet would change. Other values stay as they are."""
    return f"'{cell}" if isinstance(cell, str) and _CHANGED.match(cell) else cell
