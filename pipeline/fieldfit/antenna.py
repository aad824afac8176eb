"""Transmit antenna patterns. Attenuation is in dB below the peak, and vertical angles grow downward."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.geo import wrap_deg
from fieldfit.units import wavelength_m

# Where the parabolic pattern levels off: a typical sector panel's back lobe and vertical side lobes.
FRONT_TO_BACK_DB = 25.0
SIDE_LOBE_DB = 20.0
# That of the usual panel on a three-sector site.
DEFAULT_BEAMWIDTH_DEG = 65.0


def horizontal_db(off_azimuth_deg: ArrayLike, beamwidth_deg: ArrayLike) -> Floats:
    """The parabolic sector pattern, min(12 (φ/φ3dB)², 25 dB)."""
    return np.minimum(12 * (wrap_deg(off_azimuth_deg) / floats(beamwidth_deg)) ** 2, FRONT_TO_BACK_DB)


def vertical_db(below_beam_deg: ArrayLike, beamwidth_deg: ArrayLike) -> Floats:
    """The parabolic main lobe over flat side lobes, min(12 (θ/θ3dB)², 20 dB)."""
    return np.minimum(12 * (floats(below_beam_deg) / floats(beamwidth_deg)) ** 2, SIDE_LOBE_DB)


def antenna_angles(
    off_azimuth_deg: ArrayLike, depression_deg: ArrayLike, mechanical_tilt_deg: ArrayLike
) -> tuple[Floats, Floats]:
    """A direction as a mechanically tilted antenna sees it: (off its azimuth, below its horizon).

    Tilting the housing lowers the front, raises the back and leaves the sides where they were.
    """
    phi, theta, tilt = (np.radians(floats(a)) for a in (off_azimuth_deg, depression_deg, mechanical_tilt_deg))
    ahead, across, down = np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), np.sin(theta)
    ahead, down = ahead * np.cos(tilt) + down * np.sin(tilt), down * np.cos(tilt) - ahead * np.sin(tilt)
    return np.degrees(np.arctan2(across, ahead)), np.degrees(np.arcsin(np.clip(down, -1, 1)))


def far_field_m(size_m: ArrayLike, freq_mhz: ArrayLike) -> Floats:
    """Where the far field of an antenna of this largest dimension begins, 2D²/λ."""
    return 2 * floats(size_m) ** 2 / wavelength_m(freq_mhz)


@dataclass(frozen=True)
class Pattern:
    """Two measured cuts, each with 360 values a degree apart. Electrical tilt is already in the vertical cut.

    Horizontal angles run clockwise from the azimuth. Vertical 0 is the horizon ahead and 90 is straight down.
    `notes` are what the reader had to say of the file.
    """

    name: str
    horizontal_db: tuple[float, ...]
    vertical_db: tuple[float, ...]
    gain_dbi: float | None = None
    freq_mhz: float | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def electrical_tilt_deg(self) -> float:
        """The downtilt at which the vertical cut peaks."""
        angles = np.arange(-45, 46)
        cut = floats(self.vertical_db)[angles]
        return float(angles[cut == cut.min()].mean())

    def horizontal(self, off_azimuth_deg: ArrayLike) -> Floats:
        return _along(self.horizontal_db, off_azimuth_deg)

    def vertical(self, below_horizon_deg: ArrayLike) -> Floats:
        return _along(self.vertical_db, below_horizon_deg)


def _along(cut_db: tuple[float, ...], angle_deg: ArrayLike) -> Floats:
    return floats(np.interp(floats(angle_deg), np.arange(360), cut_db, period=360))
