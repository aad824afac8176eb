"""The measurements that speak for a place: all those close by, and ever fewer with distance.

Their number is fixed, so the cost of kriging grows in step with the number of places.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.tunings.local.covariance import CELL, COS, LN_KM, PER_POINT, SIN, X, Y

# Each cell's points are thinned to one a square: (its side in m, how many of the place's own cell, of any cell).
_LEVELS = ((0.0, 6, 8), (60.0, 8, 16), (200.0, 6, 14))
# Neighbours on the same bearing share obstacles. In that search, 5° counts as much as a factor of 2.8 in
# range.
_ALONG_RAY = 10
_RAY_NARROWNESS = 12.0
# A third coordinate that puts other cells' points beyond any real distance.
_CELLS_APART = 1e8
# Sets in a batch, and the noise that makes a padding place weightless.
_CHUNK, _ABSENT = 32, 1e6


class Neighbourhoods:
    """A search structure over measured places. With `few`, a third as many neighbours: enough for a variance."""

    def __init__(self, places: Floats, few: bool = False) -> None:
        self.places = places
        levels = [_thinned(places, side_m) for side_m, _, _ in _LEVELS]
        wanted = [(_along_ray, levels[1], _ALONG_RAY)]
        for rows, (_, own, anyone) in zip(levels, _LEVELS, strict=True):
            wanted += [(in_own_cell, rows, own), (on_ground, rows, anyone)]
        self._searches = [
            (key, KDTree(key(places[rows])), rows, count // 3 if few else count)
            for key, rows, count in wanted
        ]

    def around(self, targets: Floats) -> Iterator[tuple[slice, Floats, Ints]]:
        """Like `sets_of`, with each target's neighbours."""
        found = [rows[nearest(tree, key(targets), count)] for key, tree, rows, count in self._searches]
        return sets_of(self.places, np.column_stack(found), targets)


def nearest(tree: KDTree, targets: Floats, count: int) -> Ints:
    """The nearest points to each target; the last is repeated if the tree has too few."""
    return tree.query(targets, np.minimum(np.arange(1, count + 1), tree.n))[1]


def sets_of(places: Floats, found: Ints, targets: Floats) -> Iterator[tuple[slice, Floats, Ints]]:
    """For as many targets as fit the processor's cache: their rows, sets of places that end in the target,
    and the rows of the places in each set."""
    found = np.sort(found, axis=1)
    repeated = np.diff(found, axis=1, prepend=-1) == 0
    order = np.argsort(repeated, axis=1, kind="stable")
    found, repeated = np.take_along_axis(found, order, 1), np.take_along_axis(repeated, order, 1)
    chunk = _CHUNK * max(1, 2500 // found.shape[1] ** 2)
    for start in range(0, len(targets), chunk):
        rows = slice(start, start + chunk)
        width = int((~repeated[rows]).sum(axis=1).max())
        sets = np.concatenate([places[found[rows, :width]], targets[rows, None]], axis=1)
        # Sets are padded to one size with places so noisy that they carry no weight.
        sets[:, :-1, PER_POINT:][repeated[rows, :width]] = _ABSENT
        yield rows, sets, found[rows, :width]


def on_ground(places: Floats) -> Floats:
    """Coordinates in metres for finding the nearest points of any cell."""
    return places[:, [X, Y]]


def in_own_cell(places: Floats) -> Floats:
    """Coordinates in metres for finding the nearest points of the same cell."""
    return places[:, [X, Y, CELL]] * [1, 1, _CELLS_APART]


def _along_ray(places: Floats) -> Floats:
    return places[:, [SIN, COS, LN_KM, CELL]] * [_RAY_NARROWNESS, _RAY_NARROWNESS, 1, 1000]


def _thinned(places: Floats, side_m: float) -> Ints:
    """For each cell and square, the row nearest the middle of its points."""
    if not side_m:
        return np.arange(len(places))
    groups = group_numbers(places[:, CELL], places[:, X] // side_m, places[:, Y] // side_m)
    off_centre = sum((values - group_means(groups, values)[groups]) ** 2 for values in on_ground(places).T)
    order = np.lexsort([np.round(off_centre), groups])
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
