"""What an incomplete log says about the true loss of each cell, logged or not, in each square of ground.

Where one cell served, its rivals were weaker. Where a scan heard some cells, the others were below the floor.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.calibration.areas import areas, group_means, group_numbers
from fieldfit.calibration.observation.likelihood import PASSED_OVER
from fieldfit.calibration.observation.model import Observation
from fieldfit.calibration.observation.rivals import are_one_sector, layers, nearest_cells, powers_dbm
from fieldfit.points.paths import Network
from fieldfit.terrain import Terrain

# About one building. In a campaign of short paths the side is this share of the median distance.
_SQUARE_M, _SQUARE_SHARE = 40.0, 0.1
# The cost goes with their number, so where there are more they are made twice as wide.
_MANY_SQUARES = 8000
# Readings in one square share most of their shadowing, so together they count as at most so many.
_MOST_READINGS = 5
# A cell that is expected this many σ beyond what would be logged was bound to be missing, which says nothing.
_SURE_SIGMAS = 2.0
_MOST_UNLOGGED, _SQUARES_AT_ONCE = 12, 10_000
# A log is of whole scans if it holds this share of the cells that were expected to be one σ clear of the floor.
_SCANNED_SHARE = 0.7
# The usual scatter within a square as a share of σ, and the number of readings that this prior counts as.
_USUAL_SCATTER, _PRIOR_READINGS = 0.45, 10
# The readings that got into a log scatter less than all would.
_UNSEEN_SCATTER = 1.2
# Places where every packet was lost are missing from a log, so its places are better than their surroundings.
# This share of the whole selection bias allows for that. It leaves no bias in trials with half the packets lost.
_PLACE_SELECTION = 0.2
_GRID = np.linspace(-5, 5, 31)


@dataclass(frozen=True)
class SquareEvidence:
    """A row for each cell and square, with its path, in dB of loss above the formula.

    So many readings were `heard`, with the mean `heard_db`. Beyond `lost_db` they would have been lost unnoticed.
    So many more were `weak`, and say only that the loss is beyond `weak_db`.
    Readings scatter by `scatter_db` within a square, and packets are lost over `floor_width_db`.
    """

    paths: pd.DataFrame
    heard: Floats
    heard_db: Floats
    lost_db: Floats
    weak: Floats
    weak_db: Floats
    scatter_db: float
    floor_width_db: float

    def posterior(self, mean_db: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each row's loss, from a Gaussian prior and this evidence."""
        precision = 1 / variance + self.heard / self.scatter_db**2
        mean_db = (mean_db / variance + self.heard * self.heard_db / self.scatter_db**2) / precision
        moments = np.zeros((3, len(mean_db)))
        for z in _GRID:
            step_db = z / np.sqrt(precision)
            weaker = ndtr((mean_db + step_db - self.weak_db) / self.scatter_db)
            clear = log_ndtr(
                (self.lost_db - mean_db - step_db) / np.hypot(self.scatter_db, self.floor_width_db)
            )
            density = (PASSED_OVER + weaker) ** self.weak * np.exp(
                -self.heard * np.maximum(clear, -8) - z * z / 2
            )
            moments += density, density * step_db, density * step_db**2
        shift_db, square = moments[1:] / moments[0]
        return mean_db + shift_db, square - shift_db**2


class LoggedSquares:
    """A log's points, gathered in squares of ground, apart for each band and receiver height.

    paths: the measured points that have a position.
    planned_db: gives the true loss on paths, with the cells' offsets. It errs by `sigma_db`.
    """

    def __init__(
        self,
        network: Network,
        paths: pd.DataFrame,
        observation: Observation,
        planned_db: Callable[[pd.DataFrame], Floats],
        sigma_db: float,
    ) -> None:
        self.network, self.paths, self.observation = network, paths, observation
        self._planned_db, self.sigma_db, self._power_dbm = planned_db, sigma_db, powers_dbm(network.cells)
        side_m = min(_SQUARE_M, _SQUARE_SHARE * float(paths["distance_m"].median()))
        self._cell, height = paths["cell"].to_numpy(), np.log2(floats(paths["rx_height_m"])).round()
        self._square = group_numbers(layers(network.cells)[self._cell], height, areas(paths, side_m))
        if self._square.max() > _MANY_SQUARES:
            self._square = group_numbers(layers(network.cells)[self._cell], height, areas(paths, 2 * side_m))
        self._middles = paths[["lat", "lon", "rx_height_m"]].groupby(self._square).mean()
        count = floats(paths["count"])
        self._weight = count * np.minimum(_MOST_READINGS / np.bincount(self._square, count), 1)[self._square]

    def evidence(self, terrain: Terrain | None) -> SquareEvidence:
        observation, weight = self.observation, self._weight
        loss_db, true_db = floats(self.paths["path_loss_db"]), self._planned_db(self.paths)
        censoring = observation.censoring(self.paths)
        stuck, residual_db = loss_db >= censoring.stuck_db, np.minimum(loss_db, censoring.stuck_db) - true_db
        floor_db = censoring.lost_db + observation.nuisance.floor_shift_db
        # On the scale of levels: a cell that was not logged was weaker than this.
        limit_db = (loss_db if observation.serving else floor_db) - self._power_dbm[self._cell]
        unlogged = self._unlogged(limit_db) if np.isfinite(limit_db).all() else np.empty(0, np.int64)
        is_scan = bool(len(unlogged)) and not observation.serving
        hidden_db = true_db - observation.as_logged_db(self.paths, true_db, self.sigma_db)
        heard_db = residual_db + _PLACE_SELECTION * hidden_db * (np.isfinite(floor_db) & (not is_scan))

        keys, row = np.unique(np.r_[self._keys(self._square, self._cell), unlogged], return_inverse=True)
        row, (square, cell) = row[: len(loss_db)], np.divmod(keys, len(self._power_dbm))
        paths = self._paths_of(square, cell, terrain if len(unlogged) else None)

        def total(values: Floats | Bools, rows: Bools | bool = True) -> Floats:
            return floats(np.bincount(row, np.where(rows, weight * values, 0), len(keys)))

        heard, weak, weak_db = total(~stuck), total(stuck), total(residual_db, stuck)
        lost_db = np.where(heard > 0, total(floor_db - true_db, ~stuck), np.inf)
        if len(unlogged):
            others = np.maximum(np.bincount(self._square, weight)[square] - heard - weak, 0)
            others_db = np.bincount(self._square, weight * limit_db)[square] - total(limit_db)
            others_db += others * (self._power_dbm[cell] - self._planned_db(paths))
            if is_scan:
                # Where another cell was heard, no loss went unnoticed. And all the others make one scan.
                lost_db[others > 0.01] = np.inf
                others, others_db = np.array([others, others_db]) * (heard == 0) / np.maximum(others, 1)
            weak, weak_db = weak + others, weak_db + others_db
        each_heard, each_weak = np.maximum(heard, 1e-9), np.maximum(weak, 1e-9)
        return SquareEvidence(
            paths,
            heard,
            total(heard_db, ~stuck) / each_heard,
            lost_db / each_heard,
            weak,
            weak_db / each_weak,
            self._scatter_db(residual_db, row, ~stuck),
            observation.nuisance.floor_width_db,
        )

    def _keys(self, square: Ints, cell: Ints) -> Ints:
        return square * len(self._power_dbm) + cell

    def _paths_of(self, square: Ints, cell: Ints, terrain: Terrain | None = None) -> pd.DataFrame:
        return self.network.paths(self._middles.iloc[square].assign(cell=cell, reference_dbm=np.nan), terrain)

    def _unlogged(self, limit_db: Floats) -> Ints:
        """The keys of the cells that might have been logged in each square. None if the log may just omit cells."""
        limit_db = np.bincount(self._square, self._weight * limit_db) / np.bincount(
            self._square, self._weight
        )
        order = np.argsort(self._weight, kind="stable")
        server = floats(pd.Series(self._cell[order]).groupby(self._square[order]).last()).astype(np.int64)
        logged, keys, margins_db = self._keys(self._square, self._cell), [], []
        for own in np.array_split(np.arange(len(server)), len(server) // _SQUARES_AT_ONCE + 1):
            near = nearest_cells(self.network, self._paths_of(own, server[own]))
            loss_db = self._planned_db(self._paths_of(own.repeat(near.shape[1]), near.ravel()))
            margin_db = loss_db.reshape(near.shape) - self._power_dbm[near] - limit_db[own, None]
            # A cell that a scan never heard may have been off the air.
            apart = ~are_one_sector(self.network, server[own], near)
            margin_db[~apart if self.observation.serving else ~(apart & np.isin(near, self._cell))] = np.inf
            likeliest = margin_db.argsort(axis=1).argsort(axis=1) < _MOST_UNLOGGED
            wanted = likeliest & (margin_db < _SURE_SIGMAS * self.sigma_db)
            keys.append(self._keys(own[:, None], near)[wanted])
            margins_db.append(margin_db[wanted])
        found = np.concatenate(keys)
        clear = np.isin(found[np.concatenate(margins_db) < -self.sigma_db], logged)
        is_scan = len(clear) and clear.mean() >= _SCANNED_SHARE
        return found if self.observation.serving or is_scan else found[:0]

    def _scatter_db(self, residual_db: Floats, row: Ints, heard: Bools) -> float:
        """The pooled σ of one cell's readings within a square."""
        residual_db, row, points = residual_db[heard], row[heard], self.paths[heard]
        count = np.minimum(floats(points["count"]), 2 * _MOST_READINGS)
        squares = np.sum(
            (residual_db - group_means(row, residual_db)[row]) ** 2 + count * points["spread_db"] ** 2
        )
        squares += _PRIOR_READINGS * (_USUAL_SCATTER * self.sigma_db) ** 2
        return _UNSEEN_SCATTER * float(
            np.sqrt(squares / (count.sum() - len(np.unique(row)) + _PRIOR_READINGS))
        )
