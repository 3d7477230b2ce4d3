"""Equations as data: the model type, the readers of model files, and the built-in models."""
