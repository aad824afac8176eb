"""The least loss that the map model predicts, in its scores as in its maps."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.points.paths import free_space_floor_db

# Losses that rest on a guessed EIRP are off by the guess's error: an antenna's whole gain, or more.
_GUESSED_POWER_DB = 30.0
# This share of the points may lie under the floor as outliers.
_OUTLYING_SHARE = 0.01
# The gain of a high-gain panel. Losses farther under free space than an unstated gain explains are wrong.
_MOST_ALLOWANCE_DB = 20.0


def floor_allowance_db(paths: pd.DataFrame) -> float:
    """How far the campaign's own losses reach under `free_space_floor_db`, in dB.

    They do where the antennas' gain is left out of the power. A floor that ignored this would contradict the
    readings.
    """
    shortfall = np.sort(free_space_floor_db(paths) - floats(paths["path_loss_db"]))[::-1]
    return float(np.clip(shortfall[int(_OUTLYING_SHARE * len(paths))], 0, _MOST_ALLOWANCE_DB))


def least_loss_db(paths: pd.DataFrame, guessed_power: Bools, allowance_db: float) -> Floats:
    """The floor on each path, lowered where its cell's power is a guess, or by `floor_allowance_db`."""
    return free_space_floor_db(paths) - np.where(guessed_power, _GUESSED_POWER_DB, allowance_db)
