"""Tuning, validating and applying propagation models."""

from typing import TYPE_CHECKING

from fieldfit.lazy import exports

if TYPE_CHECKING:
    from fieldfit.calibration.model.loading import load_model
    from fieldfit.calibration.model.tuned import TunedModel

__all__ = ["TunedModel", "load_model"]
__getattr__ = exports(__name__, {"TunedModel": "model.tuned", "load_model": "model.loading"})
