"""Kinds of start."""
