"""The measurements that speak for a place: single points close by, and means of ever larger squares beyond.

The number is fixed, so the cost of kriging grows in step with the number of places.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.covariance import CELL, COS, EXTENT, LN_KM, PER_POINT, PER_READING, SIN, X, Y

# (side of the averaged squares in m, how many from the place's own cell, how many from any cell)
_LEVELS = ((0.0, 8, 8), (70.0, 8, 10), (220.0, 6, 8))
_ALONG_RAY = 6
_RAY_NARROWNESS = 12.0
_CELLS_APART = 1e8
_CHUNK = 64
_ABSENT = 1e6


class Neighbourhoods:
    """A search structure over measured places and their residuals."""

    def __init__(self, places: Floats, residual_db: Floats) -> None:
        levels = [_averaged(places, residual_db, side_m) for side_m, _, _ in _LEVELS]
        self.places = np.concatenate([level[0] for level in levels])
        self.residual_db = np.concatenate([level[1] for level in levels])
        starts = np.cumsum([0, *(len(level[0]) for level in levels)])
        # A square of one point is that point: it must not speak twice.
        self._same_as = np.concatenate(
            [
                np.where(lone >= 0, lone, start + np.arange(len(lone)))
                for start, (*_, lone) in zip(starts, levels, strict=False)
            ]
        )
        self._searches = [(_along_ray, KDTree(_along_ray(levels[1][0])), _ALONG_RAY, starts[1])]
        for start, (level, *_), (_, own, anyone) in zip(starts, levels, _LEVELS, strict=False):
            self._searches.append((in_own_cell, KDTree(in_own_cell(level)), own, start))
            self._searches.append((on_ground, KDTree(on_ground(level)), anyone, start))

    def around(self, targets: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """For a few targets at a time: their rows, their neighbours followed by themselves, and the residuals."""
        found = np.column_stack(
            [
                start + tree.query(key(targets), np.minimum(np.arange(1, count + 1), tree.n))[1]
                for key, tree, count, start in self._searches
            ]
        )
        for rows, sets, chosen in sets_of(self.places, self._same_as[found], targets):
            yield rows, sets, self.residual_db[chosen]


def sets_of(places: Floats, found: Ints, targets: Floats) -> Iterator[tuple[slice, Floats, Ints]]:
    """Sets of places ending in their target, in chunks that fit the processor's cache."""
    found = np.sort(found, axis=1)
    repeated = np.diff(found, axis=1, prepend=-1) == 0
    order = np.argsort(repeated, axis=1, kind="stable")
    found, repeated = np.take_along_axis(found, order, 1), np.take_along_axis(repeated, order, 1)
    for start in range(0, len(targets), _CHUNK):
        rows = slice(start, start + _CHUNK)
        width = int((~repeated[rows]).sum(axis=1).max())
        sets = np.concatenate([places[found[rows, :width]], targets[rows, None]], axis=1)
        # Sets are padded to one size with places so noisy that they carry no weight.
        sets[:, :-1, PER_POINT:][repeated[rows, :width]] = _ABSENT
        yield rows, sets, found[rows, :width]


def on_ground(places: Floats) -> Floats:
    return places[:, [X, Y]]


def in_own_cell(places: Floats) -> Floats:
    return places[:, [X, Y, CELL]] * [1, 1, _CELLS_APART]


def _along_ray(places: Floats) -> Floats:
    return places[:, [SIN, COS, LN_KM, CELL]] * [_RAY_NARROWNESS, _RAY_NARROWNESS, 1, 1000]


def _averaged(places: Floats, residual_db: Floats, side_m: float) -> tuple[Floats, Floats, Ints]:
    """Each cell's means over squares, and for a square of one point that point's row (otherwise −1)."""
    if not side_m:
        return places, residual_db, np.arange(len(places))
    groups = group_numbers(places[:, CELL], places[:, X] // side_m, places[:, Y] // side_m)
    means, counts = np.column_stack([group_means(groups, column) for column in places.T]), np.bincount(groups)
    means[:, EXTENT] = group_means(
        groups, np.sum((on_ground(places) - on_ground(means)[groups]) ** 2, axis=1)
    )
    means[:, [PER_POINT, PER_READING]] /= counts[:, None]
    member = np.empty(len(counts), dtype=np.int64)
    member[groups] = np.arange(len(places))
    return means, group_means(groups, residual_db), np.where(counts == 1, member, -1)
