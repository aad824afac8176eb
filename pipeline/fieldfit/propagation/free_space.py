"""Free space, and the two models that are free space plus one term."""

import numpy as np
from numpy import log10 as lg
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.propagation.link import Link, ModelOptions
from fieldfit.units import wavelength_m


def friis_db(freq_mhz: ArrayLike, distance_m: ArrayLike) -> Floats:
    """L = 20 lg(4π d/λ), in the far field."""
    return 20 * lg(4 * np.pi * floats(distance_m) / wavelength_m(freq_mhz))


def free_space(link: Link, options: ModelOptions) -> Floats:
    return friis_db(link.freq_mhz, 1000 * link.distance_km)


def log_distance(link: Link, options: ModelOptions) -> Floats:
    """L = free space at d0 + 10 n lg(d/d0), from d0 outward."""
    decades = lg(1000 * link.distance_km / options.reference_m)
    return friis_db(link.freq_mhz, options.reference_m) + 10 * options.exponent * decades


def with_diffraction(method: str, link: Link, options: ModelOptions) -> Floats:
    """Free space plus the loss that a diffraction method finds over each path's terrain profile."""
    if method not in link.diffraction_db:
        raise InputError(f"{method} needs a terrain profile")
    return free_space(link, options) + link.diffraction_db[method]
