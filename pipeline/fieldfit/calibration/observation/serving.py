"""Weighing two explanations of a log: that it holds only the strongest cell, or cells chosen whatever their level.

The strongest level runs on where the cell changes, as it does at a handover. Any other choice of cell makes a step
there: the one that the formula predicts, and that between two cells' shadowing.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.areas import CORRELATED_WITHIN_M, areas
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.observation.floors import AT_FLOOR_DB, depth_db
from fieldfit.calibration.observation.rivals import Rivals, layers, powers_dbm
from fieldfit.points.paths import Network

# A rival within this of the logged cell can win, given ordinary shadowing.
_CONTENDS_WITHIN_DB = 10.0
# With rivals at a smaller share of the points, there is nothing to correct with.
_LEAST_CONTESTED = 0.05
# Shadowing lets a cell beat one that is better placed by so much, at over this share of the contested points.
_UPSET_DB, _LEAST_UPSETS = 3.0, 0.03
# It seldom lets one win from this far behind.
_HOPELESS_DB = 15.0
# A scanner logs several cells at one spot. A phone does so only by chance, on a second visit.
_SAME_SPOT_M, _MOST_SHARED_SPOTS = 1.0, 0.2
# Points this close share some of their shadowing. Each is paired with so many, at its own height.
_CLOSE_M, _NEIGHBOURS, _LEAST_PAIRS, _MANY_PAIRS = 200.0, 6, 30, 300
# The log odds before the steps are seen: cells that alternate often, one at a spot, are more often a phone's.
_LIKE_A_PHONE, _SELDOM_MEET, _UNLIKE_A_PHONE = 1.5, -1.0, -4.0
# The mean and σ, over real and synthetic logs of the strongest cell and of any, of the predicted step's share that
# is seen. Then the same for the log of `step_ratio`, whose mean for any cell comes from the fit.
_SHARE_SEEN = (0.35, 0.25), (0.9, 0.2)
_STRONGEST_RATIO, _ANY_RATIO_SPREAD = (0.15, 0.22), 0.35
# Two cells at one place share about this part of their shadowing's variance.
_COMMON = 0.35
# Odds of nine to one.
_DECISIVE = 2.2


def is_contested(rivals: Rivals) -> bool:
    """Whether the cell table has rivals enough to correct a serving-cell log by."""
    return bool(np.mean(rivals.lead_db.max(axis=1) > -_CONTENDS_WITHIN_DB) >= _LEAST_CONTESTED)


@dataclass(frozen=True)
class ServingOdds:
    """The log odds that only the strongest cell was logged.

    `step_ratio` is the mean step in level where the cell changes over that between like points of one cell. It is
    NaN where the cell changes too seldom to tell.
    """

    log_odds: float
    shares_spots: bool
    step_ratio: float = np.nan

    @property
    def is_decided(self) -> bool:
        return abs(self.log_odds) >= _DECISIVE


def serving_odds(
    network: Network,
    paths: pd.DataFrame,
    rows: Ints,
    formula: Formula,
    sigma_db: float,
    rivals: Rivals | None,
) -> ServingOdds:
    """Weigh the steps from these `rows` of the paths to their neighbours.

    formula: a fit that takes the log as complete, and errs by `sigma_db`.
    """
    first, second, apart_m = _pairs(network, paths, rows)
    cell = paths["cell"].to_numpy()
    changes = cell[first] != cell[second]
    shares_spots = len(np.unique(first[changes & (apart_m < _SAME_SPOT_M)])) > _MOST_SHARED_SPOTS * len(rows)
    if min(changes.sum(), (~changes).sum()) < _LEAST_PAIRS:
        # Cells that never meet were driven one by one. Where every neighbour is another cell, none leads.
        return ServingOdds(
            _UNLIKE_A_PHONE if shares_spots or 2 * changes.sum() > len(first) else _SELDOM_MEET, shares_spots
        )
    power_dbm, places = powers_dbm(network.cells), paths[["lat", "lon", "rx_height_m"]]

    def predicted_db(of: Ints, at: Ints) -> Floats:
        return formula.loss_db(network.paths(places.iloc[at].assign(cell=cell[of]))) - power_dbm[cell[of]]

    own, other = (np.array([predicted_db(of, first), predicted_db(of, second)]) for of in (first, second))
    weakness_db = floats(paths["path_loss_db"]) - power_dbm[cell]
    # The part of a step that comes from the move is taken off, which leaves that from the change of cell.
    step_db = weakness_db[first] - weakness_db[second] - np.subtract(*(own + other)) / 2
    usual = np.polyfit(np.sqrt(apart_m[~changes] + 1), np.abs(step_db[~changes]), 1, rcond=1e-6, full=True)[0]
    usual_db = max(float(np.polyval(usual, np.sqrt(apart_m[changes] + 1)).mean()), 0.1)
    step_db, expected_db = step_db[changes], (own - other).mean(axis=0)[changes]
    ratio, squares = max(float(np.abs(step_db).mean()), 0.1) / usual_db, expected_db @ expected_db + 1e-9
    share = step_db @ expected_db / squares
    scores = expected_db * (step_db - share * expected_db)
    error = (
        np.linalg.norm(np.bincount(areas(paths.iloc[first[changes]], CORRELATED_WITHIN_M), scores)) / squares
    )
    # The mean size of a Gaussian step is √(2/π) of its σ.
    added = 2 / np.pi * (squares / len(step_db) + 2 * (1 - _COMMON) * sigma_db**2) / usual_db**2
    any_ratio = np.log(max(_COMMON + added, 1)) / 2, _ANY_RATIO_SPREAD
    log_odds = float(np.interp(len(step_db), [_LEAST_PAIRS, _MANY_PAIRS], [_SELDOM_MEET, _LIKE_A_PHONE]))
    log_odds = _UNLIKE_A_PHONE if shares_spots or (rivals and _is_unlike_a_phone(rivals)) else log_odds
    log_odds += _log_ratio(share, error, *_SHARE_SEEN)
    log_odds += _log_ratio(
        np.log(ratio), (_NEIGHBOURS / 2 / len(step_db)) ** 0.5, _STRONGEST_RATIO, any_ratio
    )
    return ServingOdds(float(log_odds), shares_spots, ratio)


def _is_unlike_a_phone(rivals: Rivals) -> bool:
    """Whether the logged cell is mostly far from the best placed, or always the best, as in a drive of each cell."""
    lead_db = rivals.lead_db.max(axis=1)
    has_upsets = np.sum(lead_db > _UPSET_DB) >= _LEAST_UPSETS * np.sum(lead_db > -_CONTENDS_WITHIN_DB)
    return bool(np.median(lead_db) > _HOPELESS_DB or not has_upsets)


def _pairs(network: Network, paths: pd.DataFrame, rows: Ints) -> tuple[Ints, Ints, Floats]:
    """Each of the rows with its close neighbours on its layer, and the metres between them."""
    # Further coordinates put other layers and heights beyond reach.
    apart = np.c_[layers(network.cells)[paths["cell"]], np.log2(paths["rx_height_m"]).round()] * 10 * _CLOSE_M
    keys = np.c_[paths["x_m"], paths["y_m"], apart]
    # Readings that stick at a floor show no step, whatever their cell.
    depth = depth_db(paths, paths["path_loss_db"])
    placed = np.flatnonzero(np.isfinite(keys[:, 0]) & (depth < depth.max() - AT_FLOOR_DB))
    rows = np.intersect1d(rows, placed)
    apart_m, found = KDTree(keys[placed], balanced_tree=False).query(keys[rows], _NEIGHBOURS + 1)
    first, second = rows.repeat(_NEIGHBOURS + 1), np.append(placed, -1)[found.ravel()]
    kept = (apart_m.ravel() < _CLOSE_M) & (first != second)
    return first[kept], second[kept], apart_m.ravel()[kept]


def _log_ratio(
    value: float, error: float, strongest: tuple[float, float], any_cell: tuple[float, float]
) -> float:
    """The log likelihood ratio of two Gaussians, each a mean and σ, for a value that is measured to ±`error`."""
    mean, spread = np.transpose([strongest, any_cell])
    spread = np.hypot(spread, error)
    # Beyond either mean the evidence grows no further, or the wider Gaussian would win at both ends.
    value = np.clip(value, mean.min(), mean.max() + spread.max())
    return float(np.subtract(*(-(((value - mean) / spread) ** 2) / 2 - np.log(spread))))
