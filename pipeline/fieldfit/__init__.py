"""Tune radio propagation models on field measurements."""

from fieldfit._version import __version__

__all__ = ["__version__"]
