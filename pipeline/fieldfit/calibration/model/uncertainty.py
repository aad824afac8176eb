"""The σ that goes with a prediction: sized on held-out errors, and growing away from the measurements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri, stdtrit

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.calibration.areas import group_means, group_numbers

# The spread between sites that is assumed when there is only one site to learn from.
SITE_SPREAD_DB = 4.0
_Z90 = float(ndtri(0.95))
# With fewer points the 90 % quantile is too noisy, and Student's t on the RMS error is used.
_LEAST_FOR_QUANTILE = 200
# The footprint keeps one position a square of this side: small beside the fade, and small in a saved model.
_FOOTPRINT_M = 150.0
# Beyond about this from a cell's measurements, their shadowing says nothing.
_FADE_M = 1000.0
# The fit to the log fades over that, or this share of the readings' reach if more, after this share of the way.
_FADE_SHARE, _GAP = 0.2, 0.3
# It also fades over a factor of 1.4 outside the measured distances.
_FADE_DECADES = 0.15
# A third coordinate that puts other cells' points beyond any real distance.
_CELLS_APART = 1e8
# Away from the measurements the variance always grows by at least a tenth.
_LEAST_GROWTH = 1.1


@dataclass(frozen=True)
class Uncertainty:
    """σ for one reading in a measured cell and at a new site.

    `local_scale` turns the kriging deviation, with `extra_variance` added, into σ. `footprint` lists
    (x, y, cell) where there are measurements, and `measured_km` their range of distance. `below_floor_db` is how
    far their losses reach under the free-space floor.
    """

    measured_db: float
    new_site_db: float
    local_scale: float
    extra_variance: float
    measured_km: tuple[float, float]
    footprint: Floats
    below_floor_db: float = 0.0

    @cached_property
    def _footprint(self) -> KDTree:
        return KDTree(self.footprint * [1, 1, _CELLS_APART])

    def sigma_db(self, paths: pd.DataFrame, measured: Bools, kriging_variance: Floats | None) -> Floats:
        """σ of one reading about the prediction, on each path.

        measured: whether the path's cell was in the campaign.
        kriging_variance: each path's, in dB², if the tuning is `local`.
        """
        near = np.full(len(paths), self.measured_db**2)
        if kriging_variance is not None:
            near = self.local_scale**2 * (kriging_variance + self.extra_variance)
        places = np.column_stack([paths["x_m"], paths["y_m"], paths["cell"] * _CELLS_APART])
        placed, away = measured & np.isfinite(places[:, 0]), np.zeros(len(paths))
        if len(self.footprint) and placed.any():
            away[placed] = 1 - np.exp(-((self._footprint.query(places[placed])[0] / _FADE_M) ** 2))
        # Far from its measurements, a cell is known no better than a new site.
        far = np.maximum(self.new_site_db**2, _LEAST_GROWTH * near)
        variance = np.where(measured, near + away * (far - near), self.new_site_db**2)
        return np.sqrt(variance + (self.new_site_db * self.decades_beyond(paths)) ** 2)

    @cached_property
    def _driven(self) -> KDTree:
        return KDTree(self.footprint[:, :2])

    def off_the_drive(self, paths: pd.DataFrame, by_cell: Bools) -> Floats:
        """From 0 on the driven ground and in its gaps, to 1 far from it or far outside the measured distances.

        by_cell: the paths for which only their own cell's measurements count.
        """
        places, apart_m = (
            np.column_stack([paths["x_m"], paths["y_m"], paths["cell"] * _CELLS_APART]),
            np.zeros(len(paths)),
        )
        if len(self.footprint):
            own, anyone = (np.isfinite(places[:, 0]) & rows for rows in (by_cell, ~by_cell))
            apart_m[own], apart_m[anyone] = (
                self._footprint.query(places[own])[0],
                self._driven.query(places[anyone, :2])[0],
            )
        fades = np.maximum(apart_m / max(_FADE_M, _FADE_SHARE * 1000 * self.measured_km[1]) - _GAP, 0)
        return 1 - np.exp(-(fades**2) - (self.decades_beyond(paths) / _FADE_DECADES) ** 2)

    def decades_beyond(self, paths: pd.DataFrame) -> Floats:
        """How far each path's distance lies outside the measured ones."""
        return floats(paths["lg_km"] - paths["lg_km"].clip(*np.log10(self.measured_km)))


def estimate_uncertainty(
    paths: pd.DataFrame,
    area_error_db: Floats,
    site_error_db: Floats | None,
    kriging_variance: Floats | None = None,
    reading_variance: float = 0.0,
) -> Uncertainty:
    """Size σ so that ±1.645 σ holds nine held-out readings in ten.

    area_error_db, site_error_db: each point's error with its area, or its site, held out. The second is
        None where sites cannot be held out.
    kriging_variance: each point's with its area held out, in dB², if the tuning is `local`.
    reading_variance: the dB² of scatter inside a square that the kriging variance already holds.
    """
    measured = _scale_for_90(paths, area_error_db, np.ones(len(paths)))
    if site_error_db is None:
        new_site = float(np.hypot(measured, SITE_SPREAD_DB))
    else:
        new_site = max(_scale_for_90(paths, site_error_db, np.ones(len(paths))), measured)
    extra, scale = max(within_variance(paths) - reading_variance, 0.0), 1.0
    if kriging_variance is not None:
        scale = _scale_for_90(paths, area_error_db, np.sqrt(kriging_variance + extra))
    measured_km = (float(paths["distance_m"].min() / 1000), float(paths["distance_m"].max() / 1000))
    return Uncertainty(measured, new_site, scale, extra, measured_km, _footprint(paths))


def within_variance(paths: pd.DataFrame) -> float:
    """The variance in dB² of single readings about their square's mean, which averaging hides."""
    return float(np.average(paths["spread_db"] ** 2, weights=_readings(paths)))


def _readings(paths: pd.DataFrame) -> Floats:
    """Readings in each square, capped so that a long stop does not decide."""
    return floats(np.minimum(paths["count"], paths["count"].quantile(0.98)))


def _scale_for_90(paths: pd.DataFrame, error_db: Floats, shape: Floats) -> float:
    """The factor on `shape` for which ±1.645 σ holds nine held-out readings in ten."""
    spread, weights = floats(paths["spread_db"]) + 1e-9, _readings(paths)
    rms = float(np.sqrt(np.average((error_db**2 + spread**2) / shape**2, weights=weights)))
    if len(paths) < _LEAST_FOR_QUANTILE:
        return rms * float(stdtrit(len(paths) - 1, 0.95)) / _Z90

    def excess(scale: float) -> float:
        half = _Z90 * scale * shape
        held = ndtr((half - error_db) / spread) - ndtr((-half - error_db) / spread)
        return float(np.average(held, weights=weights)) - 0.9

    return float(brentq(excess, 0, 10 * rms, rtol=1e-5))


def _footprint(paths: pd.DataFrame) -> Floats:
    placed = paths.loc[paths["x_m"].notna(), ["x_m", "y_m", "cell"]].to_numpy(float)
    if not len(placed):
        return placed
    groups = group_numbers(placed[:, 2], *(placed[:, :2] // _FOOTPRINT_M).T)
    return np.column_stack([group_means(groups, column) for column in placed.T]).round()
