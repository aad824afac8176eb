"""The field round a dish, by the aperture formulas of FCC OET Bulletin 65."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats

# One diameter or more off the axis, the field is at most this share of that on it.
_OFF_AXIS = 0.01
# A tapered aperture's beam is this many degrees times λ/D wide.
_BEAM_DEG_AT_ONE_WAVELENGTH = 70.0


@dataclass(frozen=True)
class DishSource:
    """A circular aperture, whose gain is G = η (πD/λ)² for the efficiency η."""

    power_w: float
    diameter_m: float
    efficiency: float
    wavelength_m: float

    def on_axis_w_m2(self, distance_m: Floats) -> Floats:
        """16P/πD² within a diameter, η times that to D²/4λ, then falling as 1/R; PG/4πR² from 0.6 D²/λ."""
        surface = 16 * self.power_w / (math.pi * self.diameter_m**2)
        scale_m = self.diameter_m**2 / self.wavelength_m
        near = self.efficiency * surface * scale_m / 4 / np.maximum(distance_m, scale_m / 4)
        eirp_w = self.power_w * self.efficiency * (math.pi * self.diameter_m / self.wavelength_m) ** 2
        far = eirp_w / (4 * math.pi * np.maximum(distance_m, 0.6 * scale_m) ** 2)
        # The far field starts a little above the transition's end. Holding it inward leaves no gap in a zone.
        beyond = np.where(distance_m < 0.6 * scale_m, np.maximum(near, far), far)
        return np.where(distance_m <= self.diameter_m, surface, beyond)

    def density_w_m2(self, along_m: Floats, off_axis_m: Floats) -> Floats:
        """The value on the axis holds to a diameter off it, and then over the main lobe."""
        lobe_deg = _BEAM_DEG_AT_ONE_WAVELENGTH * self.wavelength_m / self.diameter_m
        lobe = 10 ** np.maximum(-1.2 * (np.degrees(np.arctan2(off_axis_m, along_m)) / lobe_deg) ** 2, -9)
        # The reflector lies up to about a quarter of its diameter behind the aperture.
        in_beam = (off_axis_m < self.diameter_m) & (along_m >= -self.diameter_m / 4)
        distance_m = np.where(in_beam, np.abs(along_m), np.hypot(along_m, off_axis_m))
        return self.on_axis_w_m2(distance_m) * np.where(in_beam, 1, np.maximum(lobe, _OFF_AXIS))
