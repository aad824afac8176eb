"""Telling from the data whether a log holds only the serving cell."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import CORRELATED_WITHIN_M, areas, design_effect
from fieldfit.calibration.observation.rivals import Rivals, guessed_loss_db, layers, powers_dbm
from fieldfit.points.paths import Network

# A rival within this of the logged cell can win, given ordinary shadowing.
_CONTENDS_WITHIN_DB = 10.0
# With rivals at a smaller share of the points, there is nothing to correct with.
_LEAST_CONTESTED = 0.05
# A scanner logs several cells at one spot. A phone does so only by chance, on a second visit.
_SAME_SPOT_M, _MOST_SHARED_SPOTS = 1.0, 0.2
# Points this close share much of their shadowing. So many neighbours are searched for one of another cell.
_CLOSE_M, _NEIGHBOURS, _LEAST_PAIRS = 30.0, 12, 50
# Close points of two cells differ by half or more of what geometry predicts, unless both were the strongest.
_MOST_STEP = 0.25
# Readings gain over half a dB for each dB of a rival's lead if they had to beat it, and nothing if not.
_LEAST_SELECTION, _LEAST_STANDARD_ERRORS = 0.25, 3.0


def is_contested(rivals: Rivals) -> bool:
    """Whether the cell table has rivals enough to correct a serving-cell log by."""
    return bool(np.mean(rivals.lead_db.max(axis=1) > -_CONTENDS_WITHIN_DB) >= _LEAST_CONTESTED)


class Neighbours:
    """Each sampled point's nearest point of another cell on its layer, where one is close."""

    def __init__(self, network: Network, paths: pd.DataFrame, sample: pd.DataFrame) -> None:
        layer, placed = layers(network.cells), paths[paths["x_m"].notna()]
        self.network, self.count = network, len(sample)
        self.own = sample[sample["x_m"].notna()]
        self.other, self.apart_m = self.own, np.zeros(0)
        if self.own.empty:
            return
        # A third coordinate puts other layers beyond reach.
        every, own = (np.c_[p["x_m"], p["y_m"], layer[p["cell"]] * 10 * _CLOSE_M] for p in (placed, self.own))
        tree = KDTree(every, balanced_tree=False)
        apart_m, rows = tree.query(own, _NEIGHBOURS, distance_upper_bound=_CLOSE_M)
        cell = np.append(placed["cell"], -1)[rows]
        differs = (cell >= 0) & (cell != self.own["cell"].to_numpy()[:, None])
        found = np.flatnonzero(differs.any(axis=1))
        first = differs.argmax(axis=1)[found]
        self.own, self.other, self.apart_m = (
            self.own.iloc[found],
            placed.iloc[rows[found, first]],
            apart_m[found, first],
        )

    @property
    def share_spots(self) -> bool:
        """Whether several cells were logged at one spot as a rule."""
        return bool(np.sum(self.apart_m < _SAME_SPOT_M) > _MOST_SHARED_SPOTS * self.count)

    @property
    def have_no_step(self) -> bool:
        """Whether the level runs on without a step where the cell changes, as it does at a handover."""
        if len(self.own) < _LEAST_PAIRS:
            return False
        power_dbm = powers_dbm(self.network.cells)
        advantage_db = power_dbm[self.own["cell"]] - power_dbm[self.other["cell"]]
        measured = floats(self.own["path_loss_db"]) - floats(self.other["path_loss_db"]) - advantage_db
        expected = guessed_loss_db(self.own) - guessed_loss_db(self.other) - advantage_db
        if not expected.any():
            return False
        step = measured @ expected / (expected @ expected)
        error = np.std(measured - step * expected) / np.sqrt(expected @ expected)
        return bool(step < _MOST_STEP and step + _LEAST_STANDARD_ERRORS * error < 2 * _MOST_STEP)


def gains_near_rivals(sample: pd.DataFrame, rivals: Rivals) -> bool:
    """Whether readings are stronger where a rival is, other things being equal: Heckman's test for selection."""
    lead_db = np.logaddexp.reduce(rivals.lead_db / (_CONTENDS_WITHIN_DB / 2), axis=1)
    pressure_db = np.logaddexp(0, lead_db) * _CONTENDS_WITHIN_DB / 2
    lg_km, horizontal = floats(sample["lg_km"]), floats(sample["horizontal_db"])
    others = floats(sample[["vertical_db", "tilt_db"]]), np.log10(floats(sample[["tx_height_m", "freq_mhz"]]))
    controls = np.column_stack([np.ones(len(sample)), lg_km, lg_km**2, horizontal, horizontal**2, *others])

    def unexplained(values: Floats) -> Floats:
        return values - controls @ np.linalg.lstsq(controls, values, rcond=1e-8)[0]

    pressure_db, loss_db = unexplained(pressure_db), unexplained(floats(sample["path_loss_db"]))
    if len(sample) < _LEAST_PAIRS or pressure_db.std() < 0.1:
        return False
    gain = -pressure_db @ loss_db / (pressure_db @ pressure_db)
    scores = pressure_db * (loss_db + gain * pressure_db)
    error = np.sqrt(scores @ scores * design_effect(scores, areas(sample, CORRELATED_WITHIN_M)))
    return bool(
        gain > _LEAST_SELECTION and gain * (pressure_db @ pressure_db) > _LEAST_STANDARD_ERRORS * error
    )
