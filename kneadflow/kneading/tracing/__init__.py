"""Single orbits in full, for pictures and for telling a loop from a seam."""
