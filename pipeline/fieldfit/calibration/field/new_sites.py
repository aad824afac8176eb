"""What other sites' measurements say about a site that was not measured.

Their residuals are averaged round the place, over several radii. A Bayesian regression, in which each measured
site in turn plays the new one, weighs those averages. Its prior is what a campaign with few sites falls back on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import expit

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.field.places import LN_KM, PER_READING, SITE, X, Y, on_ground, places_of
from fieldfit.calibration.formula import PATTERN_WEIGHTS, Formula

# From one building to a district. An average gives no weight to a point beyond its radius.
RADII_M = (37.5, 125.0, 375.0, 1000.0)
# Points are first merged in squares this much smaller than the radius, so the cost does not grow with it.
_SQUARES_PER_RADIUS = (3.0, 2.5, 2.5, 2.5)
# A square with this many readings has unit weight, and an average is drawn to zero by this much weight.
_USUAL_READINGS, _EMPTY_WEIGHT = 10, 0.3
# The priors: an offset, a slope in dB a decade, for each radius the residual's and the distance's weight, and
# last the share by which the antenna pattern's weight changes.
_PRIOR_MEAN = floats([0, 0, 0.12, 0.12, 0.12, 0.06, 0, 0, 0, 0, 0])
_WIDE_SPREAD = floats([20, 12, 0.25, 0.25, 0.25, 0.25, 4, 4, 4, 4, 0.25])
# A few sites overlap in a few places, whose shadowing would set the residuals' weights. So these stay close to their
# prior, unless the evidence for the wide spread outweighs these odds.
_NARROW_SPREAD = floats([20, 12, 0.05, 0.05, 0.05, 0.05, 4, 4, 4, 4, 0.25])
_ODDS_ON_NARROW = 10
# A few sites say little about how well another's antenna is described. With this many, the prior halves its weight.
_SITES_TO_TRUST_ANTENNAS = 6
# The scatter about the fit and the coefficients are estimated in turn, and settle at once.
_STEPS = 4
# A site's points share their cells' offsets and patterns, so together they count as only this many.
_POINTS_PER_SITE = 15
# Plenty for eleven coefficients.
_SAMPLE = 8000


@dataclass(frozen=True)
class NewSiteTerms:
    """The dB that a new site adds to `full`.

    The slope turns about the middle of `lg_km`, the measured distances, and ends with them. `residual_weights`
    multiply the other sites' mean residual within each of `RADII_M`, and `distance_weights_db` the decades by
    which they are farther from the place than the new site.
    """

    offset_db: float
    slope_db: float
    lg_km: tuple[float, float]
    residual_weights: tuple[float, ...]
    distance_weights_db: tuple[float, ...]

    def shift_db(self, ground: "Ground", targets: Floats) -> Floats:
        weights = [self.offset_db, self.slope_db, *self.residual_weights, *self.distance_weights_db]
        return _variables(ground, targets, self.lg_km, without_own_site=False) @ floats(weights)


class Ground:
    """Each site's residuals, merged in squares of a size for each radius."""

    def __init__(self, places: Floats, residual_db: Floats) -> None:
        self._layers = []
        readings = np.minimum(1 / places[:, PER_READING], _USUAL_READINGS) / _USUAL_READINGS
        for radius_m, squares in zip(RADII_M, _SQUARES_PER_RADIUS, strict=True):
            groups = group_numbers(places[:, SITE], *(on_ground(places) // (radius_m / squares)).T)
            columns = (places[:, X], places[:, Y], places[:, SITE], residual_db, places[:, LN_KM])
            east, north, site, residual, ln_km = (group_means(groups, column) for column in columns)
            tree = KDTree(np.c_[east, north], balanced_tree=False)
            weight = np.sqrt(np.bincount(groups, readings))
            self._layers.append((radius_m, tree, site.round(), weight, residual, ln_km))

    def averages(self, targets: Floats, without_own_site: bool) -> Iterator[tuple[Floats, Floats]]:
        """For each radius: the mean residual round each target in dB, and the mean of lg d less its own."""
        near = KDTree(on_ground(targets))
        for radius_m, tree, site, weight, residual, ln_km in self._layers:
            pairs = near.sparse_distance_matrix(tree, radius_m, output_type="ndarray")
            target, square = pairs["i"], pairs["j"]
            # The triweight kernel ends smoothly, so a map shows no rings.
            share = weight[square] * (1 - (pairs["v"] / radius_m) ** 2) ** 3
            if without_own_site:
                share *= site[square] != targets[target, SITE]
            total, residuals, distances = (
                np.bincount(target, share * values, len(targets))
                for values in (1, residual[square], ln_km[square])
            )
            farther = (distances - total * targets[:, LN_KM]) / np.log(10)
            yield residuals / (total + _EMPTY_WEIGHT), farther / (total + _EMPTY_WEIGHT)


def _variables(ground: Ground, targets: Floats, lg_km: tuple[float, float], without_own_site: bool) -> Floats:
    decades = np.clip(targets[:, LN_KM] / np.log(10), *lg_km) - np.mean(lg_km)
    residuals, distances = zip(*ground.averages(targets, without_own_site), strict=True)
    return np.column_stack([np.ones(len(targets)), decades, *residuals, *distances])


def fit_new_sites(
    paths: pd.DataFrame, residual_db: Floats, formula: Formula, fixed: frozenset[str] = frozenset()
) -> tuple[NewSiteTerms | None, Formula]:
    """A new site's terms and the formula that they add to, by weighted least squares with a Gaussian prior.

    With only one site there are no terms.

    paths: the measured points, as `Network.paths` gives them.
    residual_db: measured loss at each, less `formula`'s.
    formula: the `full` tuning, with the cells' offsets.
    fixed: the coefficients that the user has locked or bounded, and that must not be added to.
    """
    placed = np.flatnonzero(paths["bearing_deg"].notna())
    places, residual_db = places_of(paths)[placed], residual_db[placed]
    sites = len(np.unique(places[:, SITE]))
    if sites < 2:
        return None, formula.for_new_cells
    low, high = (np.quantile(places[:, LN_KM], [0.01, 0.99]) / np.log(10)).tolist()
    rows = np.random.default_rng(0).permutation(len(places))[:_SAMPLE]
    sample = paths.iloc[placed[rows]]
    antenna = {
        n: v for n, v in formula.coefficients.items() if n in PATTERN_WEIGHTS and not {n, "k_db"} & fixed
    }
    antenna_db = sum((v * formula.variable(n, sample) for n, v in antenna.items()), np.zeros(len(rows)))
    design = _variables(Ground(places, residual_db), places[rows], (low, high), without_own_site=True)
    design[:, :2] *= ["k_db" not in fixed, not {"slope_db", "far_slope_db"} & fixed]
    offset, slope, *weights, change = _regression(
        np.c_[design, antenna_db - antenna_db.mean()],
        residual_db[rows] + floats(formula.cell_offset_db)[sample["cell"]],
        1 / places[rows, PER_READING],
        sites,
    ).tolist()
    change = min(max(change, -1.0), 0.0)
    changed = {name: value * (1 + change) for name, value in antenna.items()}
    changed["k_db"] = formula.coefficients.get("k_db", 0.0) - change * float(antenna_db.mean())
    return (
        NewSiteTerms(
            offset, slope, (low, high), tuple(weights[: len(RADII_M)]), tuple(weights[len(RADII_M) :])
        ),
        replace(formula.for_new_cells, coefficients={**formula.coefficients, **changed}),
    )


def _regression(design: Floats, error_db: Floats, readings: Floats, sites: int) -> Floats:
    """The mean of the fits under the narrow and the wide prior, by their probabilities (Bayesian model averaging)."""
    prior = np.r_[_PRIOR_MEAN[:-1], -_SITES_TO_TRUST_ANTENNAS / (_SITES_TO_TRUST_ANTENNAS + sites)]
    # What is predicted is a reading, so a square counts by its readings; a long stop is capped.
    weight = np.minimum(readings, np.quantile(readings, 0.95))
    weight *= min(_POINTS_PER_SITE * sites, len(design)) / weight.sum()
    (narrow, for_narrow), (wide, for_wide) = (
        _ridge(design * spread, error_db - design @ prior, weight)
        for spread in (_NARROW_SPREAD, _WIDE_SPREAD)
    )
    share = expit(for_wide - for_narrow - np.log(_ODDS_ON_NARROW))
    return floats(prior + share * wide * _WIDE_SPREAD + (1 - share) * narrow * _NARROW_SPREAD)


def _ridge(design: Floats, error_db: Floats, weight: Floats) -> tuple[Floats, float]:
    """Coefficients whose prior is standard normal, and the log of the evidence for that prior, less a constant."""
    weighted, values = design.T * weight, floats(np.zeros(design.shape[1]))
    for _ in range(_STEPS):
        variance = max(float(np.average((error_db - design @ values) ** 2, weights=weight)), 1e-8)
        precision = weighted @ design / variance + np.eye(len(values))
        values = floats(np.linalg.solve(precision, weighted @ error_db / variance))
    return values, -(weight.sum() * np.log(variance) + values @ values + np.linalg.slogdet(precision)[1]) / 2
