"""Fitting the `local` tuning: a Gaussian process for what `full` leaves over."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.field.bearing_pattern import PATTERN_TERMS, basis, fit_patterns, pattern_db
from fieldfit.calibration.field.covariance import JITTER, covariance_rows, noise_variance
from fieldfit.calibration.field.field import FieldTerms, LocalField
from fieldfit.calibration.field.pattern_tiles import SharedTerms, patterns_by_tile
from fieldfit.calibration.field.places import CELL, LN_KM, PER_READING, SITE, Z, on_ground, places_of
from fieldfit.calibration.field.streets import angle_effect_db, with_streets
from fieldfit.calibration.field.tiles import Field, TiledField
from fieldfit.calibration.field.variances import best_mast_share, estimate_variances, usual_variances
from fieldfit.calibration.tasks import Runner, in_turn

# With fewer, a point has too few neighbours for kriging to improve on `full`.
LEAST_POINTS = 30
# Beyond this the exact solution takes over a second and 200 MB.
MOST_EXACT = 5000
# Beyond this a campaign is fitted and stored in tiles, and its shared terms come from a sample of this size.
MOST_IN_ONE_PIECE = 150_000
# A pattern has eight terms and no fine detail. In a large campaign it is fitted to means over squares of this
# side, in a quarter of the time. Shadowing is always kriged from the points themselves.
_MOST_UNMERGED, _PATTERN_SQUARE_M = 10_000, 60.0
# The variances' sample is of whole squares, several times as wide as a point's neighbourhood.
_SAMPLE_SQUARE_M = 1200.0
# A learned pattern is trusted this far from its cell's points, or as far as their median distance if more.
_LEAST_FADE_M = 1000.0


def fit_local(paths: pd.DataFrame, residual_db: Floats, run: Runner = in_turn) -> Field | None:
    """Fit patterns and shadowing (simple kriging) for the measured cells. None with too few positions.

    paths: the measured points, as `Network.paths` gives them.
    residual_db: measured − `full` loss at each.
    run: does the tasks of a campaign that is fitted in tiles.
    """
    placed = paths["bearing_deg"].notna().to_numpy()
    if placed.sum() < LEAST_POINTS:
        return None
    places, residual_db = with_streets(places_of(paths)[placed]), residual_db[placed]
    terms, prior = fit_terms(places, residual_db, run)
    centre, weights = terms.centre_ln_km, None
    if len(places) <= MOST_EXACT and len(prior):
        # With few points, the patterns above depend on the order in which they were taken. These do not.
        values, cell = basis(places, centre), places[:, CELL].astype(int)
        weights = _exact_weights(places, residual_db, terms.variances, values * np.sqrt(prior))
        sums = np.column_stack([np.bincount(cell, column * weights) for column in values.T])
        terms = replace(terms, patterns=prior * sums)
    shadowing_db = residual_db - pattern_db(places, terms.patterns, centre)
    if len(places) > MOST_IN_ONE_PIECE:
        return TiledField.of(terms, places, shadowing_db)
    return LocalField(terms, places, shadowing_db, weights)


def fit_terms(
    places: Floats, residual_db: Floats, run: Runner, usual: Floats | None = None
) -> tuple[FieldTerms, Floats]:
    """The patterns and variances, and unless they are fitted in tiles the patterns' variance between cells.

    usual: the prior variances, for places that are squares already and differ in their noise.
    """
    centre = float(np.median(places[:, LN_KM]))
    is_large = usual is None and len(places) > _MOST_UNMERGED
    merged = _merged(places, residual_db) if is_large else (places, residual_db)
    # The patterns hardly depend on the exact variances, so the usual ones serve and one pass is enough.
    first = usual_variances(residual_db) if usual is None else usual
    rows, mast_share, prior = np.arange(len(places)), 0.0, np.zeros(0)
    if len(places) > MOST_IN_ONE_PIECE:
        rows = _sample_of_squares(places)
        mast_share = best_mast_share(places[rows], residual_db[rows])
        patterns, covariance = patterns_by_tile(*merged, SharedTerms(first, centre, mast_share), run)
    else:
        patterns, covariance, prior = fit_patterns(*merged, first, centre)
    shadowing_db = residual_db[rows] - pattern_db(places[rows], patterns, centre)
    variances = estimate_variances(places[rows], shadowing_db, mast_share, usual)
    fade_m, angle_db = max(_LEAST_FADE_M, 1000 * float(np.exp(centre))), angle_effect_db(places, residual_db)
    return FieldTerms(variances, patterns, covariance, centre, fade_m, mast_share, angle_db), prior


def residuals_alone(paths: pd.DataFrame, residual_db: Floats) -> Field | None:
    """Like `fit_local`, but a field that serves only new sites, which need neither patterns nor kriging."""
    placed = paths["bearing_deg"].notna().to_numpy()
    if placed.sum() < LEAST_POINTS:
        return None
    places, residual_db = places_of(paths)[placed], residual_db[placed]
    patterns = np.zeros((int(places[:, CELL].max()) + 1, PATTERN_TERMS))
    terms = FieldTerms(usual_variances(residual_db), patterns, np.zeros(0), 0.0, _LEAST_FADE_M)
    if len(places) > MOST_IN_ONE_PIECE:
        return TiledField.of(terms, places, residual_db)
    return LocalField(terms, places, residual_db)


def _merged(places: Floats, residual_db: Floats) -> tuple[Floats, Floats]:
    """The mean place and residual of each cell in each square of `_PATTERN_SQUARE_M`."""
    groups = group_numbers(
        places[:, CELL], places[:, Z] // _PATTERN_SQUARE_M, *(on_ground(places) // _PATTERN_SQUARE_M).T
    )
    means = np.column_stack([group_means(groups, column) for column in places.T])
    means[:, [CELL, SITE]] = means[:, [CELL, SITE]].round()
    means[:, PER_READING] = 1 / np.bincount(groups, 1 / places[:, PER_READING])
    return means, group_means(groups, residual_db)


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


def _sample_of_squares(places: Floats) -> Ints:
    square = group_numbers(*(on_ground(places) // _SAMPLE_SQUARE_M).T)
    turn = np.random.default_rng(0).permutation(square.max() + 1)[square]
    return np.argsort(turn, kind="stable")[:MOST_IN_ONE_PIECE]
