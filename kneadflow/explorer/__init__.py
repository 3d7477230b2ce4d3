"""A page on which parameter space is computed as one zooms into it, and its server."""
