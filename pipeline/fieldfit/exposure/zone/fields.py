"""Power density along an antenna's main beam, after M. Antunes (2012).

Each model is written as a shape: the field relative to its far-field value at 1 m, so that the far field
itself is 1/d and S = P G shape² / 4π.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.antenna import far_field_m
from fieldfit.arrays import Floats, Ints, floats
from fieldfit.errors import InputError
from fieldfit.exposure.zone.site import Method, System
from fieldfit.units import IMPEDANCE_OHM, wavelength_m

INPUT_OHM = 50
INDOOR = ("patch", "monopole")
# From one sample to the next, no element's phase moves by more than 0.15 rad, even among 64 of them.
RELATIVE_STEP = 1e-3
# An element's field is √(30 P G)/d, and 30 Ω is a little more than Z0/4π.
_FROM_30_OHM = math.sqrt(120 * math.pi / IMPEDANCE_OHM)
# The array's models hold from 2λ. Below this frequency that is over 2 m, too coarse a bound to be of use,
# so the far field, which is never less, carries on inward to λ/2π.
_LONG_WAVES_MHZ = 300.0

AlongBeam = Callable[[Floats], Floats]


@dataclass(frozen=True)
class MainBeam:
    """One system's main beam. It holds from `least_m` out, and never exceeds the far field of `eirp_w`."""

    method: Method
    eirp_w: float
    least_m: float
    shape: AlongBeam

    def power_density_w_m2(self, distance_m: ArrayLike) -> Floats:
        return self.eirp_w / (4 * math.pi) * self.shape(floats(distance_m)) ** 2


def beam_of(system: System, method: Method, gain_dbi: float | None) -> MainBeam:
    """The beam of a system at full load. Without an antenna length, the envelope is the far field."""
    wavelength = float(wavelength_m(system.freq_mhz))
    if method in INDOOR:
        gain = 4 * math.pi * _indoor_v_at_1_w(method, system.permittivity) ** 2 / IMPEDANCE_OHM
        return MainBeam(method, system.total_power_w * gain, wavelength, np.reciprocal)
    if gain_dbi is None:
        raise InputError(f"{system.label}: gain_dbi is missing")
    eirp_w = system.total_power_w * 10 ** (gain_dbi / 10)
    # The same with and without a length, so that leaving it out lowers no bound.
    from_2_wavelengths = system.freq_mhz >= _LONG_WAVES_MHZ
    least_m = 2 * wavelength if from_2_wavelengths else wavelength / (2 * math.pi)
    if system.antenna_length_m is None:
        if method == "array":
            raise InputError(f"{system.label}: the array sum needs antenna_length_m")
        return MainBeam("far-field", eirp_w, least_m, np.reciprocal)
    array = Array(system.freq_mhz, system.antenna_length_m, system.elements, system.polarisation)
    shapes: dict[str, AlongBeam] = {
        "array": array.summed,
        "envelope": array.envelope,
        "far-field": np.reciprocal,
    }

    def far_field_inside(distance_m: Floats) -> Floats:
        return np.where(distance_m < 2 * wavelength, 1 / distance_m, shapes[method](distance_m))

    return MainBeam(method, eirp_w, least_m, shapes[method] if from_2_wavelengths else far_field_inside)


def _indoor_v_at_1_w(method: Method, permittivity: float) -> float:
    """E·d for 1 W: 60 √(P/50) for a monopole, and k W √(50 P)/π for a patch (λ/2)√(2/(εr + 1)) wide."""
    return (
        60 / math.sqrt(INPUT_OHM) if method == "monopole" else math.sqrt(2 / (permittivity + 1) * INPUT_OHM)
    )


def samples_m(low_m: float, high_m: float) -> Floats:
    return np.geomspace(low_m, high_m, max(3, math.ceil(math.log(high_m / low_m) / RELATIVE_STEP)))


def peaks(values: Floats) -> Ints:
    """The indices of the local maxima, the first sample among them if the curve falls from there."""
    padded = np.concatenate([[-np.inf], values])
    return np.flatnonzero((padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:]))


@dataclass(frozen=True)
class Array:
    """A column of dipoles that share the power and the gain equally, seen from the height of its middle."""

    freq_mhz: float
    length_m: float
    elements: int
    polarisation: str

    @property
    def wavelength(self) -> float:
        return float(wavelength_m(self.freq_mhz))

    @property
    def spacing_m(self) -> float:
        element_m = self.wavelength * (0.5 if self.polarisation == "vertical" else math.sqrt(2) / 4)
        return float(np.clip((self.length_m - element_m) / max(self.elements - 1, 1), 0, self.wavelength))

    def summed(self, distance_m: Floats) -> Floats:
        """|Σ exp(−jk dᵢ)/dᵢ| / N."""
        offsets_m = (np.arange(self.elements) - (self.elements - 1) / 2) * self.spacing_m
        path_m = np.hypot(distance_m[..., None], offsets_m)
        extra_m = offsets_m**2 / (path_m + distance_m[..., None])
        field = np.abs(np.mean(np.exp(-2j * math.pi * extra_m / self.wavelength) / path_m, axis=-1))
        return np.minimum(field * _FROM_30_OHM, 1 / distance_m)

    def envelope(self, distance_m: Floats) -> Floats:
        """A falling curve over the sum's lobes, which meets the far field at 2D²/λ."""
        grid_m, share = _envelope_table(self)
        smooth = np.interp(distance_m, grid_m, share, left=1, right=1) / distance_m
        return np.maximum(smooth, self.summed(distance_m))


@lru_cache(maxsize=256)
def _envelope_table(array: Array) -> tuple[Floats, Floats]:
    """Distances from 2λ to the far field, and the envelope there as a share of the far field."""
    least_m = 2 * array.wavelength
    far_m = float(far_field_m(array.length_m, array.freq_mhz))
    if far_m <= least_m * 1.01:
        return floats([least_m]), floats([1])
    grid_m = samples_m(least_m, far_m)
    field = array.summed(grid_m)
    maxima = peaks(field)
    last = int(maxima[-1]) if len(maxima) else 0
    near = slice(0, last + 1)
    share = field * grid_m
    share_near = np.minimum(_bounding_fit(grid_m[near], field[near], maxima) * grid_m[near], 1)
    # Past the last lobe the envelope closes the sum's gap to the far field, evenly in log distance.
    closed = (share_near[-1] - share[last]) / max(1 - share[last], 1e-12)
    share[last:] += (1 - share[last:]) * np.linspace(closed, 1, len(share) - last)
    share[near] = share_near
    return grid_m, np.minimum(_falling(share / grid_m) * grid_m, 1)


def _bounding_fit(grid_m: Floats, field: Floats, maxima: Ints) -> Floats:
    """A/d² + B/d + C through the maxima, scaled up until no lobe stands above it."""
    hull = _falling(field)
    if len(maxima) < 2:
        return hull
    inverse = 1 / grid_m
    fit = np.polynomial.Polynomial.fit(inverse[maxima], hull[maxima], min(2, len(maxima) - 1))(inverse)
    return floats(fit * np.max(field / fit)) if fit.min() > hull[-1] / 2 else hull


def _falling(values: Floats) -> Floats:
    """The least curve over the values that never rises."""
    return np.maximum.accumulate(values[::-1])[::-1]
