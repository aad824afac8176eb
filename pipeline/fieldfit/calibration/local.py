"""The `local` tuning: what `full` leaves over, as each cell's learned pattern plus kriged shadowing."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import deal
from fieldfit.calibration.bearing_pattern import basis, fit_patterns, kriging_weights
from fieldfit.calibration.covariance import CELL, LN_KM, SITE, places_of
from fieldfit.calibration.neighbours import Neighbourhoods, in_own_cell
from fieldfit.calibration.variances import estimate_variances, usual_variances

LEAST_POINTS = 30
_LEAST_FADE_M = 1000.0
_TARGETS_AT_ONCE = 20_000
_TRANSFER_SAMPLE = 500


@dataclass(frozen=True)
class LocalField:
    """Measured places with their shadowing, and all that is needed to carry it to other places.

    `transfer` is the share of other sites' shadowing that proved to hold for a site left out.
    """

    places: Floats
    shadowing_db: Floats
    variances: Floats
    patterns: Floats
    pattern_covariance: Floats
    centre_ln_km: float
    fade_m: float
    transfer: float = 0.0

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.places, self.shadowing_db)

    @cached_property
    def _own_points(self) -> KDTree:
        return KDTree(in_own_cell(self.places))

    def correction(self, paths: pd.DataFrame) -> tuple[Floats, Floats]:
        """What to add to `full`, and the variance of one reading about the sum. A path needs a position."""
        shift, variance = np.zeros(len(paths)), np.full(len(paths), self.variances.sum())
        placed = np.flatnonzero(paths["bearing_deg"].notna())
        for start in range(0, len(placed), _TARGETS_AT_ONCE):
            rows = placed[start : start + _TARGETS_AT_ONCE]
            shift[rows], variance[rows] = self._at(places_of(paths.iloc[rows].assign(count=1)))
        return shift, variance

    def _at(self, targets: Floats) -> tuple[Floats, Floats]:
        shadowing, variance = _krige(self._neighbourhoods, targets, self.variances)
        measured = np.isin(targets[:, CELL], self.places[:, CELL])
        cell = np.where(measured, targets[:, CELL], 0).astype(int)
        values = basis(targets, self.centre_ln_km)
        gap_m = self._own_points.query(in_own_cell(targets))[0]
        pattern = np.sum(values * self.patterns[cell], axis=1) * np.exp(-((gap_m / self.fade_m) ** 2))
        # Close to measurements, kriging makes up for any error in the pattern.
        doubt = np.einsum("ni,nij,nj->n", values, self.pattern_covariance[cell], values)
        variance = variance + measured * doubt * (variance / self.variances.sum()) ** 2
        return np.where(measured, pattern + shadowing, self.transfer * shadowing), variance


def fit_local(paths: pd.DataFrame, residual_db: Floats, offset_db: Floats) -> LocalField | None:
    """Fit to the residuals of `full`, whose cell offset on each path is given. None with too few positions."""
    placed = paths["bearing_deg"].notna().to_numpy()
    if placed.sum() < LEAST_POINTS:
        return None
    places, residual_db = places_of(paths[placed]), residual_db[placed]
    centre = float(np.median(places[:, LN_KM]))
    cell, values = places[:, CELL].astype(int), basis(places, centre)

    def fitted(variances: Floats) -> LocalField:
        patterns, covariance = fit_patterns(places, residual_db, variances, centre)
        shadowing = residual_db - np.sum(values * patterns[cell], axis=1)
        fade_m = max(_LEAST_FADE_M, 1000 * float(np.exp(centre)))
        return LocalField(places, shadowing, variances, patterns, covariance, centre, fade_m)

    field = fitted(estimate_variances(places, fitted(usual_variances(residual_db)).shadowing_db))
    return replace(field, transfer=_transfer(field, residual_db + offset_db[placed]))


def _krige(known: Neighbourhoods, targets: Floats, variances: Floats) -> tuple[Floats, Floats]:
    mean, variance = np.empty((2, len(targets)))
    for rows, sets, values in known.around(targets):
        weight, variance[rows] = kriging_weights(sets, variances)
        mean[rows] = np.sum(weight * values, axis=1)
    return mean, variance


def _transfer(field: LocalField, new_site_error_db: Floats) -> float:
    """Regress the error that `full` would make on a new site on the shadowing kriged from the other sites."""
    folds = deal(field.places[:, SITE].astype(np.int64), 4)
    if not folds.any():
        return 0.0
    random, product, square = np.random.default_rng(0), 0.0, 0.0
    for fold in range(folds.max() + 1):
        others = folds != fold
        rows = random.permutation(np.flatnonzero(~others))[:_TRANSFER_SAMPLE]
        known = Neighbourhoods(field.places[others], field.shadowing_db[others])
        kriged = _krige(known, field.places[rows], field.variances)[0]
        product, square = product + float(kriged @ new_site_error_db[rows]), square + float(kriged @ kriged)
    return float(np.clip(product / (square + 20 * field.variances.sum()), 0, 1))
