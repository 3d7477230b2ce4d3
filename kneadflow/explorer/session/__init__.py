"""The work behind one open page."""
