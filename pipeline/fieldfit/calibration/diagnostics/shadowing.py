"""The shadowing about the tuned formula: how deep it is, and over what distance it changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats
from fieldfit.calibration.areas import group_means
from fieldfit.calibration.model.uncertainty import within_variance

# Points sampled at each thinning, which bounds the cost.
_SAMPLE = 3000
# A separation with fewer pairs gives too noisy a correlation.
_LEAST_PAIRS = 30
# From a street's width to beyond any usual decorrelation distance.
_LAGS_M = np.geomspace(10, 3000, 18)


@dataclass(frozen=True)
class ShadowingStatistics:
    """`decorrelation_m` is where the correlation has fallen by 1/e; None if the points cannot show it.

    `within_square_db` is the further scatter of the readings that one point is the mean of.
    """

    sigma_db: float
    decorrelation_m: float | None
    within_square_db: float


def describe_shadowing(paths: pd.DataFrame, residual_db: Floats) -> ShadowingStatistics:
    """`residual_db` is the measured − tuned loss on each of the paths."""
    sigma_db = float(np.std(residual_db, ddof=1))
    return ShadowingStatistics(
        sigma_db, _decorrelation_m(paths, residual_db, sigma_db), within_variance(paths) ** 0.5
    )


def _decorrelation_m(paths: pd.DataFrame, residual_db: Floats, sigma_db: float) -> float | None:
    """Fit a exp(−r/D) to the correlation of one cell's points at each separation r (Gudmundson 1991)."""
    placed = paths["x_m"].notna().to_numpy()
    if placed.sum() < _LEAST_PAIRS or sigma_db < 0.1:
        return None
    lag_m, product = _pairs(paths[placed], (residual_db[placed] - residual_db.mean()) / sigma_db)
    bins = np.searchsorted(_LAGS_M, lag_m)
    count = np.bincount(bins)
    usable = np.flatnonzero(count[: len(_LAGS_M)] >= _LEAST_PAIRS)
    if len(usable) < 4:
        return None
    lags, seen = group_means(bins, lag_m)[usable], group_means(bins, product)[usable]
    tried = np.geomspace(5, 3000, 200)
    curves, weight = np.exp(-lags / tried[:, None]), np.minimum(count[usable], 500)
    height = np.clip(curves * seen @ weight / (curves**2 @ weight + 1e-12), 0, 1)
    best = int(np.argmin((height[:, None] * curves - seen) ** 2 @ weight))
    resolved = height[best] * curves[best, 0] > 0.2 and tried[best] < lags[-1]
    return float(tried[best]) if resolved else None


def _pairs(paths: pd.DataFrame, scaled: Floats) -> tuple[Floats, Floats]:
    """Separations and products for sampled pairs, from ever thinner subsets to reach ever longer lags."""
    points = paths[["x_m", "y_m", "cell"]].to_numpy(float) * [1, 1, 1e8]
    order = np.random.default_rng(0).permutation(len(points))
    lags, products = [], []
    while len(order) >= 16:
        own = order[:_SAMPLE]
        lag_m, found = KDTree(points[order]).query(points[own], np.arange(2, 14))
        lags.append(lag_m.ravel())
        products.append((scaled[own, None] * scaled[order[found]]).ravel())
        order = order[: len(order) // 4]
    return np.concatenate(lags), np.concatenate(products)
