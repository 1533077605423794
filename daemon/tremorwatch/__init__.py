"""Volcanic tremor monitoring with self-organising maps."""

__version__ = "0.1.0"
