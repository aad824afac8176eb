"""Estimating the variance of each part of the shadowing from the campaign itself."""

import numpy as np
from scipy.optimize import nnls

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import deal, group_numbers
from fieldfit.calibration.covariance import USUAL_SHARES, X, Y, correlations, diagonal
from fieldfit.calibration.neighbours import Neighbourhoods

# Points are predicted across gaps of these sizes, so that short and long ranges both have a say.
_GAPS_M = (1.0, 80.0, 200.0, 400.0)
_TARGETS_PER_GAP = 256
_STEPS = 5
_PRIOR_STRENGTH = 1.0


def usual_variances(residual_db: Floats) -> Floats:
    return USUAL_SHARES * max(float(np.mean(residual_db**2)), 1e-8)


def estimate_variances(places: Floats, residual_db: Floats) -> Floats:
    """Maximise the likelihood of sampled points given their neighbours, by Fisher scoring.

    A weak prior draws the variances towards the usual shares, which is all that a small campaign can use.
    """
    usual = usual_variances(residual_db)
    samples = _samples(places, residual_db)
    if not samples:
        return usual
    # In a small campaign the same points are sampled several times, and must not count several times.
    worth = min(1.0, len(places) / sum(len(values) for _, values in samples))
    prior = np.diag(_PRIOR_STRENGTH / usual**2)
    variances = usual
    for _ in range(_STEPS):
        scored = [_score(parts, values, variances) for parts, values in samples]
        gradient, information = (worth * sum(each) for each in zip(*scored, strict=True))
        root = np.linalg.cholesky(information + prior)
        target = np.linalg.solve(root, information @ variances + gradient + prior @ usual)
        variances = 0.2 * variances + 0.8 * nnls(root.T, target, maxiter=1000)[0] + 1e-3 * usual
    return variances


def _samples(places: Floats, residual_db: Floats) -> list[tuple[np.ndarray, Floats]]:
    """For chunks of sampled points: each part's correlations, and the residuals with the point's own last."""
    random, samples = np.random.default_rng(0), []
    for seed, gap_m in enumerate(_GAPS_M):
        folds = deal(group_numbers(places[:, X] // gap_m, places[:, Y] // gap_m), 4, seed)
        used = range(4 if len(places) < 5000 else 1)
        for fold in used:
            hidden = folds == fold
            if hidden.all() or not hidden.any():
                continue
            rows = random.permutation(np.flatnonzero(hidden))[: _TARGETS_PER_GAP // len(used)]
            for chunk, sets, values in Neighbourhoods(places[~hidden], residual_db[~hidden]).around(
                places[rows]
            ):
                samples.append((np.stack(list(correlations(sets))), np.c_[values, residual_db[rows[chunk]]]))
    return samples


def _score(parts: np.ndarray, values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Gradient and Fisher information of the log-likelihood of each set's last value given the others."""
    covariance = np.tensordot(variances.astype(np.float32), parts, 1).astype(np.float64)
    diagonal(covariance)[...] += 1e-4 * variances.sum()
    inverse = np.linalg.inv(covariance[:, :-1, :-1])
    contrast = np.c_[-(inverse @ covariance[:, :-1, -1:])[..., 0], np.ones(len(values))]
    error, variance = np.sum(contrast * values, axis=1), np.sum(contrast * covariance[:, -1], axis=1)
    pulls = np.moveaxis((parts @ contrast[..., None].astype(np.float32))[..., 0], 0, 1).astype(np.float64)
    variance_change = (pulls @ contrast[..., None])[..., 0] / variance[:, None]
    weight_change = pulls[..., :-1] @ inverse
    error_change = -(weight_change @ values[:, :-1, None])[..., 0]
    # Capping the surprise keeps one wild point from setting a variance.
    surprise = np.minimum(error**2 / variance, 12)
    gradient = 0.5 * (surprise - 1) @ variance_change - (error / variance) @ error_change
    information = np.tensordot(weight_change / variance[:, None, None], pulls[..., :-1], ([0, 2], [0, 2]))
    return gradient, information + 0.5 * variance_change.T @ variance_change
