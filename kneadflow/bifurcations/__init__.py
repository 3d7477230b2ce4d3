"""Bifurcation curves and points, all on one continuation core."""
