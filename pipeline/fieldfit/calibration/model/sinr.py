"""SINR from modelled levels, calibrated on the SINR that was measured.

1/SINR = (load × I + noise)/S + 1/ceiling, with S the strongest cell of a carrier and I the sum of the rest. What
that leaves over is kriged. The three constants also absorb the errors of the levels, so they are not the network's.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.field.fitting import LEAST_POINTS, fit_local
from fieldfit.calibration.field.tiles import Field
from fieldfit.calibration.model.carriers import BEST_SINR_DB, CarrierLevels, carriers
from fieldfit.points.paths import Network

# More points would cost time, and be too many for a field in one piece.
_MOST_POINTS = 50_000
# The formula was fitted where the levels are known best. Half of it is the mean of the formula with its kriged
# residual and of plain kriging, which is safer than either.
_FORMULA_WEIGHT = 0.5
# A usual load in dB, the noise in dB under the weak end of the levels, and the weight of these priors.
_USUAL_LOAD_DB, _USUAL_NOISE_DB, _PRIOR_WEIGHT = -5.0, 10.0, 0.3
_SQUARE_M = 20.0
# Twice the σ of the difference between two modelled levels.
_TIE_SIGMAS = 2 * 2**0.5


@dataclass(frozen=True)
class SinrCurve:
    """The formula for the carrier of the cell in row `cell`, and the offset that goes with its weight.

    Under `least_db`, the lowest that it gives on the driven ground, the formula counts in full.
    """

    cell: int
    points: int
    load_db: float
    noise_dbm: float
    ceiling_db: float
    offset_db: float = 0.0
    least_db: float = 0.0

    def sinr_db(self, level_dbm: Floats, others_dbm: Floats) -> Floats:
        return _formula_db((self.load_db, self.noise_dbm, self.ceiling_db), level_dbm, others_dbm)


def _formula_db(terms: Floats | tuple[float, ...], level_dbm: Floats, others_dbm: Floats) -> Floats:
    load_db, noise_dbm, ceiling_db = terms
    inverse = 10 ** ((load_db + others_dbm - level_dbm) / 10) + 10 ** ((noise_dbm - level_dbm) / 10)
    return -10 * np.log10(inverse + 10 ** (-ceiling_db / 10))


@dataclass(frozen=True)
class SinrModel:
    """A cell that is modelled within `tie_db` of the strongest may well be the server, and gets its SINR."""

    curves: tuple[SinrCurve, ...]
    field: Field | None
    tie_db: float

    def predict(
        self, network: Network, points: pd.DataFrame, own: Ints, now: CarrierLevels, was: CarrierLevels
    ) -> Floats:
        """The SINR with the cell in column `own` of `now` as the server. NaN on a carrier where none was measured.

        `was` has the levels of the cells as they were measured. A change since then takes the formula in full.
        """
        cell, *own_levels = now.of(own)
        best_levels, (server, *measured_levels) = now.of(now.strongest)[1:], was.of(was.strongest)
        sinr_db, carrier = np.full(len(points), np.nan), carriers(network.cells)
        for curve in self.curves:
            own_db, best_db, measured_db = (
                curve.sinr_db(*pair) for pair in (own_levels, best_levels, measured_levels)
            )
            found = (
                curve.offset_db + best_db - (1 - _FORMULA_WEIGHT) * np.maximum(measured_db, curve.least_db)
            )
            found += np.minimum(own_db - best_db + self.tie_db, 0)
            sinr_db = np.where(carrier[cell] == carrier[curve.cell], found, sinr_db)
        if self.field and (rows := np.isfinite(sinr_db)).any():
            source = np.where(network.cells["measured"].to_numpy(bool)[cell], cell, server)
            sinr_db[rows] += self.field.correction(network.paths(points.assign(cell=source)[rows]))[0]
        return sinr_db


def served_points(network: Network, paths: pd.DataFrame) -> pd.DataFrame:
    """The points with a SINR whose cell is the strongest of its carrier in their square."""
    if "sinr_db" not in paths:
        return paths[:0]
    own = paths.dropna(subset=["sinr_db", "bearing_deg"]).sort_values("path_loss_db", kind="stable")
    own = own.sort_values("level_dbm", ascending=False, kind="stable")
    carrier, storey = carriers(network.cells)[own["cell"]], np.log2(floats(own["rx_height_m"])).round(1)
    first = own.groupby([carrier, storey, own["x_m"] // _SQUARE_M, own["y_m"] // _SQUARE_M])[
        "cell"
    ].transform("first")
    # A phone that does not report SINR writes one value throughout.
    varies = own.groupby([carrier, own["file"]], observed=True)["sinr_db"].transform("std") > 0
    own = own[(own["cell"] == first) & varies].sort_index()
    return own.sample(min(len(own), _MOST_POINTS), random_state=0).sort_index()


def fit_sinr(
    network: Network, paths: pd.DataFrame, levels: CarrierLevels, sigma_db: float
) -> SinrModel | None:
    """`paths` are the `served_points`, and `levels` the modelled ones there, which err by `sigma_db`."""
    carrier, residual_db = carriers(network.cells)[paths["cell"]], np.full(len(paths), np.nan)
    measured_db, (_, *best), curves = floats(paths["sinr_db"]), levels.of(levels.strongest), []
    for rows in (carrier == number for number in np.unique(carrier)):
        if rows.sum() >= LEAST_POINTS:
            terms = _fitted(measured_db[rows], *(own[rows] for own in best))
            formula_db = _formula_db(terms, *(own[rows] for own in best))
            offset_db = float(np.mean(measured_db[rows] - _FORMULA_WEIGHT * formula_db))
            residual_db[rows] = measured_db[rows] - _FORMULA_WEIGHT * formula_db - offset_db
            cell, least_db = int(paths["cell"][rows].iloc[0]), float(np.percentile(formula_db, 1))
            curves.append(SinrCurve(cell, int(rows.sum()), terms[0], terms[1], terms[2], offset_db, least_db))
    if not curves:
        return None
    used = np.isfinite(residual_db)
    return SinrModel(tuple(curves), fit_local(paths[used], residual_db[used]), _TIE_SIGMAS * sigma_db)


def _fitted(sinr_db: Floats, level_dbm: Floats, others_dbm: Floats) -> tuple[float, ...]:
    usual = floats([_USUAL_LOAD_DB, np.percentile(level_dbm, 5) - _USUAL_NOISE_DB, BEST_SINR_DB])

    def misfit(terms: Floats) -> Floats:
        return np.r_[_formula_db(terms, level_dbm, others_dbm) - sinr_db, _PRIOR_WEIGHT * (terms - usual)]

    return tuple(least_squares(misfit, usual).x.tolist())
