"""Median path-loss models and diffraction. Plain functions on arrays, and one registry."""

from fieldfit.propagation.knife_edge import knife_edge_db
from fieldfit.propagation.link import Link, ModelOptions
from fieldfit.propagation.one_path import PathLoss, one_path_loss
from fieldfit.propagation.profile import Diffraction, Profile, diffract
from fieldfit.propagation.registry import MODELS, Model, model_named, path_loss_db

__all__ = [
    "MODELS",
    "Diffraction",
    "Link",
    "Model",
    "ModelOptions",
    "PathLoss",
    "Profile",
    "diffract",
    "knife_edge_db",
    "model_named",
    "one_path_loss",
    "path_loss_db",
]
