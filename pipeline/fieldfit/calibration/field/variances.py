"""Estimating the variance of each part of the shadowing from the campaign itself."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import assign_folds, group_numbers
from fieldfit.calibration.field.bearing_pattern import kriging_weights
from fieldfit.calibration.field.covariance import USUAL_SHARES, SetPairs
from fieldfit.calibration.field.neighbours import Neighbourhoods
from fieldfit.calibration.field.places import SITE, on_ground

# Points are predicted across gaps of these sizes, so that short and long ranges both have a say.
# In some only one site's points are missing, which shows how far other sites' can stand in for them.
_GAPS = ((1.0, False), (80.0, False), (200.0, False), (400.0, False), (200.0, True))
# A bounded sample keeps the cost the same for any size of campaign, and fewer neighbours serve than in kriging.
_TARGETS_PER_GAP, _MOST_TARGETS_PER_GAP, _NEIGHBOUR_SHARE = 160, 1500, 0.67
# Each damped step closes about four fifths of the gap, so four are enough.
_STEPS = 4
# The prior's relative precision: each variance is expected within about a third (1/√8) of its usual value.
# It guards against a small campaign's few independent areas, so it weakens as the campaign grows.
_PRIOR_STRENGTH, _WEAKEST_PRIOR = 8.0, 0.5
# A quarter of the squares is hidden at a time, and only as many quarters as it takes to hold the targets twice over.
_FOLDS, _LARGE_CAMPAIGN = 4, 5000
# Keeps one outlier from setting a variance.
_MOST_Z = 3.5
# Masts 1 km apart count as 300 m on the ground, which is about as far as neighbours matter.
_MAST_SHARE = 0.3
# The search on the ground alone must beat that by more than the trial's own noise: to this share of the RMS error.
_CLEARLY_BETTER = 0.995


def usual_variances(residual_db: Floats) -> Floats:
    """The prior variance of each part in dB²: its usual share of the residuals' mean square."""
    return USUAL_SHARES * max(float(np.mean(residual_db**2)), 1e-8)


def estimate_variances(
    places: Floats, residual_db: Floats, mast_share: float = 0.0, usual: Floats | None = None
) -> Floats:
    """The variance in dB² of each of `covariance.PARTS`.

    Maximises the likelihood of sampled points given their neighbours (Vecchia 1988) by BHHH scoring
    (Berndt, Hall, Hall and Hausman 1974). A prior draws the variances towards the usual shares, which is
    all that a small campaign can use.

    places: the measured points, from `places_of`.
    residual_db: the shadowing at each, with zero mean.
    mast_share: that of `neighbours.in_any_cell`.
    usual: the prior's variances, where the residuals' mean square is no guide to them.
    """
    return _fitted_to(
        list(_samples(places, residual_db, mast_share)),
        places,
        usual_variances(residual_db) if usual is None else usual,
    )


def _fitted_to(samples: list[tuple[Floats, Floats]], places: Floats, usual: Floats) -> Floats:
    if not samples:
        return usual
    # In a small campaign the same points are sampled several times, and must not count several times.
    sample_weight = min(1.0, len(places) / sum(len(values) for _, values in samples))
    prior = np.diag(max(_PRIOR_STRENGTH / _growth(places) ** 2, _WEAKEST_PRIOR) / usual**2)
    variances = usual
    for _ in range(_STEPS):
        scores = np.hstack([_scores(sets, values, variances) for sets, values in samples])
        gradient, information = sample_weight * scores.sum(axis=1), sample_weight * scores @ scores.T
        root = np.linalg.cholesky(information + prior)
        target = np.linalg.solve(root, information @ variances + gradient + prior @ usual)
        # A damped step, with a trace of the prior so that no part sticks at zero.
        variances = 0.2 * variances + 0.8 * nnls(root.T, target, maxiter=1000)[0] + 1e-3 * usual
    return variances


def best_mast_share(places: Floats, residual_db: Floats) -> float:
    """How far the masts should count in the search for neighbours, by a trial on hidden points.

    Where very many cells reach one place, the nearest points on the ground may all be of distant masts that have
    little in common with the cell at hand. Where masts are few and far apart, those points are all there is.
    """

    def root_of_squares(mast_share: float) -> float:
        samples = list(_samples(places, residual_db, mast_share))
        variances = _fitted_to(samples, places, usual_variances(residual_db))
        errors = [
            values[:, -1] - np.sum(kriging_weights(sets, variances)[0] * values[:, :-1], axis=1)
            for sets, values in samples
        ]
        return float(np.sqrt(sum(error @ error for error in errors)))

    return 0.0 if root_of_squares(0.0) < _CLEARLY_BETTER * root_of_squares(_MAST_SHARE) else _MAST_SHARE


def _growth(places: Floats) -> float:
    return max(len(places) / _LARGE_CAMPAIGN, 1.0)


def _samples(places: Floats, residual_db: Floats, mast_share: float) -> Iterator[tuple[Floats, Floats]]:
    """For chunks of sampled points: sets of places that end in the point, and their residuals."""
    random = np.random.default_rng(0)
    count = min(int(_TARGETS_PER_GAP * _growth(places)), _MOST_TARGETS_PER_GAP)
    for seed, (gap_m, by_site) in enumerate(_GAPS):
        gaps = group_numbers(*(on_ground(places) // gap_m).T, places[:, SITE] * by_site)
        folds = assign_folds(gaps, _FOLDS, seed)
        used = range(min(math.ceil(2 * _FOLDS * count / len(places)), _FOLDS))
        for fold in used:
            hidden = folds == fold
            if hidden.all() or not hidden.any():
                continue
            rows = random.permutation(np.flatnonzero(hidden))[: count // len(used)]
            known = Neighbourhoods(places[~hidden], _NEIGHBOUR_SHARE, mast_share=mast_share)
            known_db = residual_db[~hidden]
            for chunk, sets, chosen in known.around(places[rows]):
                yield sets, np.c_[known_db[chosen], residual_db[rows[chunk]]]


def _scores(sets: Floats, values: Floats, variances: Floats) -> Floats:
    """For each set, the gradient of the log-likelihood of its last value given the others: (parts, sets)."""
    pairs = SetPairs(sets)
    covariance = pairs.covariances(variances)
    solved = np.linalg.solve(
        covariance[:, :-1, :-1], np.stack([covariance[:, :-1, -1], values[:, :-1]], axis=2)
    )
    contrast, residual_weight = (
        np.c_[-solved[..., 0], np.ones(len(values))],
        np.c_[solved[..., 1], np.zeros(len(values))],
    )
    variance = np.sum(contrast * covariance[:, -1], axis=1)
    z_score = np.clip(np.sum(contrast * values, axis=1) / np.sqrt(variance), -_MOST_Z, _MOST_Z)
    right = 0.5 * (z_score**2 - 1) / variance * contrast.T + z_score / np.sqrt(variance) * residual_weight.T
    return pairs.by_part(contrast, right.T)
