"""The tiles of a view: their grid, their order, and the picture that they make."""
