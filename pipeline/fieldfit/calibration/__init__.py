"""Tuning, validating and applying propagation models."""

from fieldfit.lazy import exports

# The manuals of earlier releases import both from here.
__getattr__ = exports(__name__, {"TunedModel": "model.tuned", "load_model": ".coverage.loading"})
