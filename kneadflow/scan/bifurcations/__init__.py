"""Curves, loops and centres that are found with the help of a scan."""
