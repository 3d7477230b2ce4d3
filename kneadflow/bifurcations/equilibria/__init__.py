"""Equilibria, their manifolds and their bifurcations."""
