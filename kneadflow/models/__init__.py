"""Equations as data: their parser, the model type and the built-in models."""
