"""A city's patterns, fitted in overlapping groups of neighbouring cells, each group one task."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_means
from fieldfit.calibration.field.bearing_pattern import PATTERN_TERMS, fit_patterns
from fieldfit.calibration.field.neighbours import in_any_cell, nearest
from fieldfit.calibration.field.places import CELL, on_ground
from fieldfit.calibration.tasks import OnDemand, Runner

# A task's own cells have at most this many points, and with the overlap it holds at most that many: 150 MB.
_OWN_POINTS, _MOST_POINTS = 30_000, 80_000
# A task also sees this many of the points nearest to each of its own.
_OVERLAP = 16


class SharedTerms(NamedTuple):
    """What `fit_patterns` takes after the points."""

    variances: Floats
    centre_ln_km: float
    mast_share: float


def patterns_by_tile(
    places: Floats, residual_db: Floats, shared: SharedTerms, run: Runner
) -> tuple[Floats, Floats]:
    """Every cell's pattern and its covariance, each from the one task that holds all the cell's points.

    Tasks overlap: they also hold other cells' points on the same ground, which tell shadowing from pattern.
    """
    cell, keys = places[:, CELL].astype(int), in_any_cell(places, shared.mast_share)
    tree = KDTree(keys, balanced_tree=False)
    middles = np.column_stack([group_means(cell, column) for column in on_ground(places).T])
    groups = _neighbouring_cells(np.unique(cell), middles, np.bincount(cell))

    def task(cells: Ints) -> tuple[Ints, Floats, Floats]:
        rows = np.isin(cell, cells)
        rows[nearest(tree, keys[rows], _OVERLAP)] = True
        return cells, places[rows], residual_db[rows]

    width = PATTERN_TERMS
    patterns, covariance = np.zeros((len(middles), width)), np.zeros((len(middles), width, width))
    found = run(_own_patterns, shared, OnDemand(task, groups))
    for cells, values in zip(groups, found, strict=True):
        patterns[cells], covariance[cells] = values
    return patterns, covariance


def _neighbouring_cells(cells: Ints, middles: Floats, points: Ints) -> list[Ints]:
    """The cells, halved again and again across their longer side until each group makes one task."""
    if len(cells) == 1 or points[cells].sum() <= _OWN_POINTS:
        return [cells]
    along = middles[cells, middles[cells].std(axis=0).argmax()]
    halves = np.array_split(cells[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _neighbouring_cells(half, middles, points)]


def _own_patterns(shared: SharedTerms, task: tuple[Ints, Floats, Floats]) -> tuple[Floats, Floats]:
    cells, places, residual_db = task
    if len(places) > _MOST_POINTS:
        # Very many cells on the same ground, or one huge cell: a sample is plenty for eight terms a cell.
        random, cell = np.random.default_rng(0), places[:, CELL].astype(int)
        own, count = np.isin(cell, cells), np.bincount(cell)[cell]
        each = _MOST_POINTS / 2 / len(cells)
        kept = random.random(len(cell)) < np.where(own, each / count, _MOST_POINTS / 2 / len(cell))
        places, residual_db = places[kept], residual_db[kept]
    present, numbers = np.unique(places[:, CELL], return_inverse=True)
    places = places.copy()
    places[:, CELL] = numbers
    patterns, covariance, _ = fit_patterns(places, residual_db, *shared)
    rows = np.searchsorted(present, cells)
    return patterns[rows], covariance[rows]
