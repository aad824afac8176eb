"""The synthetic world behind the example: a three-sector GSM 1800 site among low hills.

The site is that of Acar's 2014 thesis. The loss is deliberately none of fieldfit's models: a slope that
steepens smoothly, a term for the ground between the ends, antennas with side lobes, and correlated shadowing.
"""

from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.geo import LocalPlane

PLANE = LocalPlane(39 + 54 / 60 + 49.8 / 3600, 32 + 46 / 60 + 4.5 / 3600)
MAST_M, RECEIVER_M, GAIN_DBI = 17.6, 2.0, 17.5
# East and north in m, height in m, radius in m.
_HILLS = (
    (-750, -450, 34, 230),
    (850, 650, 28, 300),
    (450, -1000, 22, 260),
    (-500, 1100, -14, 500),
    (0, 0, 12, 420),
)
_WAVES = 300


@dataclass(frozen=True)
class Sector:
    cell_id: str
    azimuth_deg: float
    tilt_deg: float
    freq_mhz: float
    power_w: float


SECTORS = (Sector("A", 230, 2, 1809.6, 15), Sector("B", 130, 4, 1806.8, 20), Sector("C", 30, 2, 1805.6, 15))


def ground_m(x_m: Floats, y_m: Floats) -> Floats:
    hills = (height * np.exp(-((x_m - x) ** 2 + (y_m - y) ** 2) / (2 * r**2)) for x, y, height, r in _HILLS)
    return floats(880 + sum(hills))


def shadowing_db(x_m: Floats, y_m: Floats, sigma_db: float, range_m: float, seed: int) -> Floats:
    """A Gaussian field whose correlation falls as exp(−r/range), as a sum of random waves."""
    random = np.random.RandomState(seed)  # its streams never change, so neither does the example
    waves = random.normal(size=(2, _WAVES)) / np.abs(random.normal(size=_WAVES)) / range_m
    phases = np.column_stack([x_m, y_m]) @ waves + random.uniform(0, 2 * np.pi, _WAVES)
    return sigma_db * np.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1)


def level_dbm(sector: Sector, x_m: Floats, y_m: Floats) -> Floats:
    """The local mean level at an isotropic antenna."""
    distance_m = np.hypot(x_m, y_m)
    top_m, end_m = ground_m(floats(0), floats(0)) + MAST_M, ground_m(x_m, y_m) + RECEIVER_M
    along = np.linspace(0.05, 0.95, 19)[:, None]
    blocking_m = np.maximum(
        (ground_m(along * x_m, along * y_m) - top_m - along * (end_m - top_m)).max(axis=0), 0
    )
    loss_db = (
        49 + 24 * np.log10(distance_m) + 7 * np.log10(1 + (distance_m / 450) ** 2) + 3.2 * np.sqrt(blocking_m)
    )

    off_azimuth = np.arctan2(x_m, y_m) - np.radians(sector.azimuth_deg)
    below_beam = np.degrees(np.arctan2(top_m - end_m, distance_m)) - sector.tilt_deg
    gain = (((1 + np.cos(off_azimuth)) / 2) ** 8 + 0.005) * (np.sinc(below_beam / 7.9) ** 2 + 0.03)
    shadow_db = shadowing_db(x_m, y_m, 5.5, 160, 1) + shadowing_db(x_m, y_m, 2, 80, int(sector.azimuth_deg))
    return 10 * np.log10(1000 * sector.power_w * gain) + GAIN_DBI - loss_db - shadow_db
