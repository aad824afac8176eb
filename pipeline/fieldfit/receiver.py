"""The measuring chain: from power at an instrument's input to the field, and from bins to a channel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats


@dataclass(frozen=True)
class ReceiveChain:
    """A receiving antenna and its cable. The gain is one figure, or a table against rising `freq_mhz`."""

    gain_dbi: tuple[float, ...] = (0.0,)
    freq_mhz: tuple[float, ...] = ()
    cable_loss_db: float = 0.0

    def isotropic_dbm(self, level_dbm: ArrayLike, freq_mhz: ArrayLike) -> Floats:
        """What an isotropic antenna would have received. NaN outside the table, which is never extended."""
        gain_dbi: Floats | float = self.gain_dbi[0]
        if self.freq_mhz:
            gain_dbi = np.interp(floats(freq_mhz), self.freq_mhz, self.gain_dbi, left=np.nan, right=np.nan)
        return floats(level_dbm) - gain_dbi + self.cable_loss_db


def bin_share(freq_mhz: ArrayLike, step_mhz: ArrayLike, fmin_mhz: ArrayLike, fmax_mhz: ArrayLike) -> Floats:
    """How much of each spectrum bin, one step wide about its frequency, lies inside a band: 0 to 1."""
    centre, step = floats(freq_mhz), floats(step_mhz)
    inside = np.minimum(centre + step / 2, floats(fmax_mhz)) - np.maximum(centre - step / 2, floats(fmin_mhz))
    return np.clip(inside / step, 0, 1)


def bin_weight(step_mhz: ArrayLike, rbw_mhz: ArrayLike) -> Floats:
    """The weight of a bin's power in a sum, step / resolution bandwidth; 1 where the bandwidth is unknown.

    Bins closer than the resolution bandwidth overlap, so a plain sum would count their power twice.
    """
    return np.nan_to_num(floats(step_mhz) / floats(rbw_mhz), nan=1.0)
