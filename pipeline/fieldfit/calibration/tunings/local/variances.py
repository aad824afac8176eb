"""Estimating the variance of each part of the shadowing from the campaign itself."""

import numpy as np
from scipy.optimize import nnls

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import deal, group_numbers
from fieldfit.calibration.tunings.local.covariance import (
    USUAL_SHARES,
    Singles,
    X,
    Y,
    as_matrices,
    correlations,
    pair_rows,
)
from fieldfit.calibration.tunings.local.neighbours import Neighbourhoods

# Points are predicted across gaps of these sizes, so that short and long ranges both have a say.
_GAPS_M = (1.0, 80.0, 200.0, 400.0)
_TARGETS_PER_GAP = 192
_STEPS = 5
_PRIOR_STRENGTH = 8.0


def usual_variances(residual_db: Floats) -> Floats:
    return USUAL_SHARES * max(float(np.mean(residual_db**2)), 1e-8)


def estimate_variances(places: Floats, residual_db: Floats) -> Floats:
    """Maximise the likelihood of sampled points given their neighbours, by BHHH scoring.

    A prior draws the variances towards the usual shares, which is all that a small campaign can use.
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
        scores = np.hstack([_scores(parts, values, variances) for parts, values in samples])
        gradient, information = worth * scores.sum(axis=1), worth * scores @ scores.T
        root = np.linalg.cholesky(information + prior)
        target = np.linalg.solve(root, information @ variances + gradient + prior @ usual)
        variances = 0.2 * variances + 0.8 * nnls(root.T, target, maxiter=1000)[0] + 1e-3 * usual
    return variances


def _samples(places: Floats, residual_db: Floats) -> list[tuple[Singles, Floats]]:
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
            for chunk, sets, chosen in Neighbourhoods(places[~hidden]).around(places[rows]):
                values = residual_db[~hidden][chosen]
                samples.append((correlations(sets), np.c_[values, residual_db[rows[chunk]]]))
    return samples


def _scores(parts: Singles, values: Floats, variances: Floats) -> Floats:
    """For each set, the gradient of the log-likelihood of its last value given the others: (parts, sets)."""
    size = values.shape[1]
    covariance = as_matrices(np.tensordot(variances.astype(np.float32), parts, 1), size, variances)
    solved = np.linalg.solve(
        covariance[:, :-1, :-1], np.stack([covariance[:, :-1, -1], values[:, :-1]], axis=2)
    )
    contrast, pull = (
        np.c_[-solved[..., 0], np.ones(len(values))],
        np.c_[solved[..., 1], np.zeros(len(values))],
    )
    variance = np.sum(contrast * covariance[:, -1], axis=1)
    # Capping the surprise keeps one wild point from setting a variance.
    surprise = np.clip(np.sum(contrast * values, axis=1) / np.sqrt(variance), -3.5, 3.5)
    # The gradient is left' K' right, where K' is the part's correlation matrix.
    left = contrast.T.astype(np.float32)
    right = (0.5 * (surprise**2 - 1) / variance * contrast.T + surprise / np.sqrt(variance) * pull.T).astype(
        np.float32
    )
    first, second, _ = pair_rows(size)
    by_pair = left[first] * right[second] + left[second] * right[first]
    by_pair[:size] /= 2
    return np.einsum("kps,ps->ks", parts, by_pair).astype(np.float64)
