"""Median path-loss models. Plain functions on arrays, and one registry."""

from fieldfit.propagation.link import Link, ModelOptions
from fieldfit.propagation.registry import MODELS, Model, model_named, path_loss_db

__all__ = ["MODELS", "Link", "Model", "ModelOptions", "model_named", "path_loss_db"]
