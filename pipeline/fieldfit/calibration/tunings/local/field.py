"""The `local` tuning: what `full` leaves over, as each cell's learned pattern plus kriged shadowing."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import assign_folds
from fieldfit.calibration.tunings.local.bearing_pattern import basis, fit_patterns, kriging_weights
from fieldfit.calibration.tunings.local.covariance import (
    CELL,
    JITTER,
    LN_KM,
    SITE,
    covariance_rows,
    noise_variance,
    places_of,
)
from fieldfit.calibration.tunings.local.neighbours import Neighbourhoods, in_own_cell
from fieldfit.calibration.tunings.local.variances import estimate_variances, usual_variances

# With fewer, a point has too few neighbours for kriging to improve on `full`.
LEAST_POINTS = 30
# Beyond this the exact solution takes over a second and 200 MB.
MOST_EXACT = 5000
# A learned pattern is trusted this far from its cell's points, or as far as their median distance if more.
_LEAST_FADE_M = 1000.0
# Shadowing fades this many times farther out, beyond its own longest range.
_SHADOWING_FADES = 4
# One thread's batch, which bounds the memory of a large map.
_TARGETS_AT_ONCE = 2000
# Folds of sites, and points from each: plenty for one regression coefficient.
_TRANSFER_FOLDS, _TRANSFER_SAMPLE = 4, 400
# A ridge penalty, in points' worth of variance, that holds the transfer at zero where sites hardly overlap.
_TRANSFER_RIDGE = 20


@dataclass(frozen=True)
class LocalField:
    """Measured places with their shadowing, and all that is needed to carry it to other places.

    `transfer` is the share of other sites' shadowing that proved to hold for a site left out. A small
    campaign is kriged from all its points at once, through `weights`; a large one from each place's neighbours.
    """

    places: Floats
    shadowing_db: Floats
    variances: Floats
    patterns: Floats
    pattern_covariance: Floats
    centre_ln_km: float
    fade_m: float
    transfer: float = 0.0
    weights: Floats | None = None

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.places, few=self.weights is not None)

    @cached_property
    def _own_points(self) -> KDTree:
        return KDTree(in_own_cell(self.places))

    def correction(self, paths: pd.DataFrame, threads: int = 1) -> tuple[Floats, Floats]:
        """The dB to add to `full` on each path, and the variance in dB² of one reading about the sum.

        A path without a position gets no correction, and the whole variance.
        """
        shift, variance = np.zeros(len(paths)), np.full(len(paths), self.variances.sum())
        placed = np.flatnonzero(paths["bearing_deg"].notna())
        targets = places_of(paths.iloc[placed].assign(count=1))
        chunks = [slice(start, start + _TARGETS_AT_ONCE) for start in range(0, len(placed), _TARGETS_AT_ONCE)]
        with ThreadPoolExecutor(threads) as pool:
            for rows, found in zip(
                chunks, pool.map(self._at, (targets[rows] for rows in chunks)), strict=True
            ):
                shift[placed[rows]], variance[placed[rows]] = found
        return shift, variance

    def _at(self, targets: Floats) -> tuple[Floats, Floats]:
        shadowing, variance = _krige(self._neighbourhoods, self.shadowing_db, targets, self.variances)
        if self.weights is not None:
            for rows, covariance in covariance_rows(targets, self.places, self.variances):
                shadowing[rows] = covariance @ self.weights
        measured = np.isin(targets[:, CELL], self.places[:, CELL])
        cell = np.where(measured, targets[:, CELL], 0).astype(int)
        values = basis(targets, self.centre_ln_km)
        gap_m = self._own_points.query(in_own_cell(targets))[0]
        pattern = np.sum(values * self.patterns[cell], axis=1) * np.exp(-((gap_m / self.fade_m) ** 2))
        # Close to measurements, kriging makes up for any error in the pattern.
        pattern_variance = np.einsum("ni,nij,nj->n", values, self.pattern_covariance[cell], values)
        variance = variance + measured * pattern_variance * (variance / self.variances.sum()) ** 2
        # The parts along rays and across the beam would otherwise reach any distance.
        own = pattern + shadowing * np.exp(-((gap_m / (_SHADOWING_FADES * self.fade_m)) ** 2))
        return np.where(measured, own, self.transfer * shadowing), variance


def fit_local(paths: pd.DataFrame, residual_db: Floats, offset_db: Floats | None) -> LocalField | None:
    """Fit a Gaussian process (simple kriging) to what `full` leaves. None with too few positions.

    paths: the measured points, as `Network.paths` gives them.
    residual_db: measured − `full` loss at each.
    offset_db: the cell offset that `full` gave each path. Without it, no shadowing is carried to new
        sites.
    """
    placed = paths["bearing_deg"].notna().to_numpy()
    if placed.sum() < LEAST_POINTS:
        return None
    places, residual_db = places_of(paths[placed]), residual_db[placed]
    centre = float(np.median(places[:, LN_KM]))
    # The patterns hardly depend on the exact variances, so the usual ones serve and one pass is enough.
    patterns, covariance, prior = fit_patterns(places, residual_db, usual_variances(residual_db), centre)
    values, cell = basis(places, centre), places[:, CELL].astype(int)
    variances = estimate_variances(places, residual_db - np.sum(values * patterns[cell], axis=1))
    weights = None
    if len(places) <= MOST_EXACT:
        # With few points, the patterns above depend on the order in which they were taken. These do not.
        weights = _exact_weights(places, residual_db, variances, values * np.sqrt(prior))
        patterns = prior * np.column_stack([np.bincount(cell, column * weights) for column in values.T])
    shadowing_db = residual_db - np.sum(values * patterns[cell], axis=1)
    fade_m = max(_LEAST_FADE_M, 1000 * float(np.exp(centre)))
    field = LocalField(places, shadowing_db, variances, patterns, covariance, centre, fade_m, weights=weights)
    if offset_db is None:
        return field
    return replace(field, transfer=_transfer(field, residual_db + offset_db[placed]))


def _exact_weights(places: Floats, residual_db: Floats, variances: Floats, pattern_terms: Floats) -> Floats:
    """Solve for shadowing and patterns at once, a cell's pattern being one more part of the covariance."""
    matrix, cell = np.zeros((len(places), len(places))), places[:, CELL]
    # Only the lower triangle is needed, so each band of rows stops at the diagonal.
    for start in range(0, len(places), 256):
        band, end = matrix[start : start + 256], start + 256
        band[:, :end] = (pattern_terms[start:end] @ pattern_terms[:end].T) * (
            cell[start:end, None] == cell[:end]
        )
        for rows, covariance in covariance_rows(places[start:end], places[:end], variances):
            band[rows, :end] += covariance
    matrix[np.diag_indices(len(places))] += noise_variance(places, variances) + 10 * JITTER * variances.sum()
    return cho_solve(cho_factor(matrix.T, overwrite_a=True, check_finite=False), residual_db)


def _krige(
    known: Neighbourhoods, values_db: Floats, targets: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    mean, variance = np.empty((2, len(targets)))
    for rows, sets, chosen in known.around(targets):
        weight, variance[rows] = kriging_weights(sets, variances)
        mean[rows] = np.sum(weight * values_db[chosen], axis=1)
    return mean, variance


def _transfer(field: LocalField, new_site_error_db: Floats) -> float:
    """Regress the error that `full` would make on a new site on the shadowing kriged from the other sites."""
    folds = assign_folds(field.places[:, SITE].astype(np.int64), _TRANSFER_FOLDS)
    if not folds.any():
        return 0.0
    random, product, square = np.random.default_rng(0), 0.0, 0.0
    for fold in range(folds.max() + 1):
        others = folds != fold
        rows = random.permutation(np.flatnonzero(~others))[:_TRANSFER_SAMPLE]
        known = Neighbourhoods(field.places[others])
        kriged = _krige(known, field.shadowing_db[others], field.places[rows], field.variances)[0]
        product, square = product + float(kriged @ new_site_error_db[rows]), square + float(kriged @ kriged)
    return float(np.clip(product / (square + _TRANSFER_RIDGE * field.variances.sum()), 0, 1))
