"""Groups of neighbouring points. Neighbours share their shadowing, so they are held out and counted together."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, Ints, floats

# Several times the few hundred metres over which shadowing is correlated.
_INDEPENDENT_SIDE_M = 1600.0
# More would cut a small campaign into areas that share their shadowing; fewer leave too few degrees of freedom.
_LEAST_INDEPENDENT = 8
# Halving the side would overshoot to as many as four times the areas needed.
_FINE_STEP = 2**0.25


def group_numbers(*keys: ArrayLike) -> Ints:
    """A number from 0 for each distinct combination of whole-numbered keys, in sorted order."""
    combined: Ints = np.zeros(np.shape(keys[0]), dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(np.asarray(key), sort=True)
        combined = pd.factorize(combined * len(distinct) + codes, sort=True)[0]
    return combined.astype(np.int64)


def group_means(groups: Ints, values: ArrayLike) -> Floats:
    """The mean of `values` in each group, the groups being numbered from 0. An empty group gets 0."""
    return np.bincount(groups, floats(values)) / np.maximum(np.bincount(groups), 1)


def areas(paths: pd.DataFrame, side_m: float) -> Ints:
    """The number of the square, `side_m` wide, that each point lies in.

    A point with only a distance lies in a ring of that width round its site.
    """
    placed = paths["x_m"].notna().to_numpy()
    east = np.where(placed, paths["x_m"], paths["distance_m"]) // side_m
    return group_numbers(placed, east, np.where(placed, paths["y_m"] // side_m, paths["site"]))


def enough_areas(paths: pd.DataFrame, side_m: float, least: int, step: float = 2.0) -> tuple[Ints, float]:
    """Each point's area, and the areas' side in metres.

    The side starts at `side_m` and is divided by `step` until there are `least` areas. At worst each point
    is its own area, and the side is 0.
    """
    while side_m >= 1:
        numbers = areas(paths, side_m)
        if numbers.max() + 1 >= min(least, len(paths)):
            return numbers, side_m
        side_m /= step
    return np.arange(len(paths)), 0.0


def independent_areas(paths: pd.DataFrame) -> Ints:
    """Each point's cluster for confidence intervals: large areas, so that little correlation crosses
    edges.
    """
    side_m = max(_INDEPENDENT_SIDE_M, float(paths["distance_m"].median()))
    return enough_areas(paths, side_m, _LEAST_INDEPENDENT, _FINE_STEP)[0]


def design_effect(residual_db: Floats, groups: Ints) -> float:
    """The factor, at least 1, by which correlation inflates the variance of a mean (Kish 1965).

    residual_db: measured − fitted loss at each point.
    groups: each point's cluster, numbered from 0. Points are correlated only within one.
    """
    total = float(residual_db @ residual_db)
    return max(float(np.sum(np.bincount(groups, residual_db) ** 2)) / total, 1.0) if total else 1.0


def assign_folds(groups: Ints, folds: int, seed: int = 0) -> Ints:
    """Each point's cross-validation fold, from 0 to `folds` − 1 (grouped k-fold).

    Points with one value in `groups` stay together. The same `seed` gives the same folds on every run.
    """
    numbers = group_numbers(groups)
    return np.random.default_rng(seed).permutation(numbers.max() + 1)[numbers] % folds
