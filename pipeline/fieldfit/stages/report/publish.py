"""Where release 7ddac64 kept `publish`."""

from fieldfit.output import publish

__all__ = ["publish"]
