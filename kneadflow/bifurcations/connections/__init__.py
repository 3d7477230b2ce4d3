"""Orbits that connect equilibria and cycles: loops, T-points and the boundaries of the Lorenz attractor."""
