"""The release. The formats of stores and diagrams have versions of their own."""

__version__ = "0.1.0"
