"""Confidence intervals for a linear fit whose points are independent only between clusters."""

import numpy as np
from scipy.special import stdtrit

from fieldfit.arrays import Floats, Ints

# Keeps the jackknife finite where one cluster alone determines a coefficient.
_MOST_LEVERAGE = 1 - 1e-6


def t_95(degrees_of_freedom: Floats | float) -> Floats:
    """The multiple of a standard error that gives a two-sided 95 % interval (Student's t)."""
    return stdtrit(np.maximum(degrees_of_freedom, 1), 0.975)


def jackknife_half_widths(design: Floats, residual: Floats, clusters: Ints, covariance: Floats) -> Floats:
    """Half the width of each coefficient's 95 % interval, in that coefficient's unit.

    The variance is the leave-one-cluster-out jackknife (CR3), and the degrees of freedom are Satterthwaite's
    (Bell and McCaffrey 2002, Survey Methodology 28(2)). Plain cluster-robust errors are too small when a few
    clusters decide a coefficient, as those by the mast decide the slope. No matrix of points by points is
    formed, so the cost grows in step with the points.

    design: (points, coefficients). In a weighted fit, each row times the root of its weight.
    residual: measured − fitted at each point, weighted likewise.
    clusters: each point's cluster, numbered from 0.
    covariance: the inverse of the fit's normal matrix, with any prior included.
    """
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))
    # In these coordinates the normal matrix is the identity, and a cluster's share of it is its leverage.
    columns = (design @ root).T
    scores = np.column_stack([np.bincount(clusters, column * residual) for column in columns])
    leverage = np.empty((len(scores), len(columns), len(columns)))
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        leverage[:, i, j] = leverage[:, j, i] = np.bincount(clusters, columns[i] * columns[j])
    shares, axes = np.linalg.eigh(leverage)
    inflation = (axes / (1 - np.minimum(shares, _MOST_LEVERAGE))[:, None, :]) @ axes.swapaxes(1, 2)
    # (clusters, coefficients, coordinates): times a cluster's score, how far leaving it out moves the fit.
    influence = root @ inflation
    variance = np.sum(np.einsum("gci,gi->gc", influence, scores) ** 2, axis=0)
    return t_95(_degrees_of_freedom(influence, leverage)) * np.sqrt(variance)


def _degrees_of_freedom(influence: Floats, leverage: Floats) -> Floats:
    """tr(S)² / tr(S²) for each coefficient. S = diag(own) − shared sharedᵀ is the covariance of the clusters'
    jackknife shifts when the errors are independent."""
    shared = influence @ leverage
    own, fitted = np.sum(shared * influence, axis=2), np.sum(shared**2, axis=2)
    cross = np.einsum("gci,gcj->cij", shared, shared)
    squares = np.sum(own**2 - 2 * own * fitted, axis=0) + np.sum(cross**2, axis=(1, 2))
    freedom = np.sum(own - fitted, axis=0) ** 2 / np.maximum(squares, np.finfo(float).tiny)
    return np.minimum(freedom, len(own) - 1)
