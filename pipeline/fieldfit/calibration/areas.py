"""Groups of neighbouring points. Neighbours share their shadowing, so they are held out and counted together."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, Ints, floats

# The side of the squares that give a design effect: about the decorrelation distance of shadowing.
CORRELATED_WITHIN_M = 200.0
# Several times the few hundred metres over which shadowing is correlated.
_INDEPENDENT_SIDE_M = 1600.0
# Eight areas. More would share their shadowing in a small campaign; fewer leave too few degrees of freedom.
_LEAST_HALVINGS = 3
# Puts each site's points without a position far from all others.
_SITES_APART_M = 1e8


def group_numbers(*keys: ArrayLike) -> Ints:
    """A number from 0 for each distinct combination of whole-numbered keys, in sorted order."""
    combined: Ints = np.zeros(np.shape(keys[0]), dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(np.asarray(key), sort=True)
        combined = pd.factorize(combined * len(distinct) + codes, sort=True)[0]
    return combined.astype(np.int64)


def rows_of_groups(*keys: ArrayLike) -> list[Ints]:
    """The rows that have each distinct combination of whole-numbered keys, in sorted order."""
    groups = group_numbers(*keys)
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups)))[:-1]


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


def enough_areas(paths: pd.DataFrame, side_m: float, least: int) -> tuple[Ints, float]:
    """Each point's area, and the areas' side in metres.

    The side starts at `side_m` and is halved until there are `least` areas. At worst each point is its own
    area, and the side is 0.
    """
    while side_m >= 1:
        numbers = areas(paths, side_m)
        if numbers.max() + 1 >= min(least, len(paths)):
            return numbers, side_m
        side_m /= 2
    return np.arange(len(paths)), 0.0


def independent_areas(paths: pd.DataFrame) -> Ints:
    """Each point's cluster for confidence intervals: compact areas with equal numbers of points.

    The campaign is halved again and again across its longer side, as in a k-d tree. That stops at eight areas,
    or in a wide campaign at about as many as the large squares that it fills.
    """
    squares = np.bincount(areas(paths, max(_INDEPENDENT_SIDE_M, float(paths["distance_m"].median()))))
    filled = len(paths) ** 2 / np.sum(squares**2)
    east = floats(paths["x_m"].fillna(paths["distance_m"]))
    north = floats(paths["y_m"].fillna((paths["site"] + 1) * _SITES_APART_M))

    def halves(rows: Ints) -> list[Ints]:
        longer, shorter = sorted((east[rows], north[rows]), key=lambda values: -values.std())
        return np.array_split(rows[np.lexsort((shorter, longer))], min(len(rows), 2))

    parts: list[Ints] = [np.arange(len(paths))]
    for _ in range(max(_LEAST_HALVINGS, int(np.log2(filled)))):
        parts = [half for rows in parts for half in halves(rows)]
    numbers = np.empty(len(paths), np.int64)
    for number, rows in enumerate(parts):
        numbers[rows] = number
    return numbers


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
