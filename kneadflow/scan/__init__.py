"""Grids of parameter values: their store, and the runner that fills it on Dask."""
