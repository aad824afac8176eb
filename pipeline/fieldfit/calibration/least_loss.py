"""The least loss that the map model predicts."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.points.paths import free_space_db

# Losses that rest on a guessed EIRP are off by the guess's error: an antenna's whole gain, or more.
_GUESSED_POWER_DB = 30.0
# This share of the points may lie under the floor as outliers.
_OUTLYING_SHARE = 0.01
# A high-gain panel and a reflection. Losses farther under free space than an unstated gain explains are wrong.
_MOST_ALLOWANCE_DB = 23.0


def floor_allowance_db(paths: pd.DataFrame) -> float:
    """How far the campaign's own losses reach under free space, in dB.

    They do where the antennas' gain is left out of the power, or a reflection adds to it.
    A floor that ignored this would contradict the readings.
    """
    shortfall = np.sort(free_space_db(paths) - floats(paths["path_loss_db"]))[::-1]
    return float(np.clip(shortfall[int(_OUTLYING_SHARE * len(paths))], 0, _MOST_ALLOWANCE_DB))


def least_loss_db(floor_db: Floats, guessed_power: Bools, allowance_db: float) -> Floats:
    """The floor on each path, lowered where its cell's power is a guess, or by `floor_allowance_db`."""
    return floor_db - np.where(guessed_power, _GUESSED_POWER_DB, allowance_db)
