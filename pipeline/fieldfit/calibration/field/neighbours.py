"""The measurements that speak for a place: all those close by, and ever fewer with distance.

Their number is fixed, so the cost of kriging grows in step with the number of places.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import group_means, group_numbers
from fieldfit.calibration.field.places import (
    CELL,
    COS,
    LN_KM,
    PER_POINT,
    SIN,
    X,
    Y,
    masts_of,
    on_ground,
)

# Each cell's points are thinned to one a square: (its side in m, how many of the place's own cell, of any cell).
_LEVELS = ((0.0, 6, 8), (60.0, 8, 16), (200.0, 6, 14))
# Neighbours on the same bearing share obstacles. In that search, 5° counts as much as a factor of 2.8 in
# range.
_ALONG_RAY = 10
_RAY_NARROWNESS = 12.0
# A third coordinate that puts other cells' points beyond any real distance.
_CELLS_APART, _RAYS_APART = 1e8, 1000
_TIE_BREAK_M = 1e-4
# Sets in a batch, and the noise that makes a padding place weightless.
_CHUNK, ABSENT = 64, 1e6


class Neighbourhoods:
    """A search structure over measured places.

    `share` scales the number of neighbours. With a `reach_m`, other cells' points count only within it, so that
    a tile gives the same neighbours as the whole campaign would; each target's cell must then have points.
    `mast_share` is that of `in_any_cell`.
    """

    def __init__(
        self, places: Floats, share: float = 1.0, reach_m: float | None = None, mast_share: float = 0.0
    ) -> None:
        self.places, anyone = places, partial(in_any_cell, mast_share=mast_share)
        keys: dict[Callable[[Floats], Floats], Floats] = {
            key: key(places) for key in (anyone, in_own_cell, _along_ray)
        }
        limits = dict.fromkeys(keys, np.inf)
        if reach_m is not None:
            limits = {anyone: reach_m, in_own_cell: _CELLS_APART / 2, _along_ray: _RAYS_APART / 2}
            # Cells measured at one spot tie, and a tree would choose among them by what else it holds.
            keys[anyone][:, 0] += _TIE_BREAK_M * np.sin(places[:, CELL])
        levels = [_thinned(places, side_m) for side_m, _, _ in _LEVELS]
        wanted = [(_along_ray, levels[1], _ALONG_RAY)]
        for rows, (_, own, others) in zip(levels, _LEVELS, strict=True):
            wanted += [(in_own_cell, rows, own), (anyone, rows, others)]
        self._searches = [
            (key, KDTree(keys[key][rows], balanced_tree=False), rows, int(count * share), limits[key])
            for key, rows, count in wanted
        ]

    def around(self, targets: Floats) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Like `sets_of`, with each target's neighbours."""
        found = np.column_stack(
            [
                np.append(rows, -1)[nearest(tree, key(targets), count, limit)]
                for key, tree, rows, count, limit in self._searches
            ]
        )
        return sets_of(self.places, np.where(found < 0, found[:, :1], found), targets)


def nearest(tree: KDTree, targets: Floats, count: int, limit: float = np.inf) -> Ints:
    """The nearest points to each target. The last is repeated if the tree has too few, and one beyond `limit`
    is numbered as the tree's size."""
    return tree.query(targets, np.minimum(np.arange(1, count + 1), tree.n), distance_upper_bound=limit)[1]


def sets_of(places: Floats, found: Ints, targets: Floats) -> Iterator[tuple[Ints, Floats, Ints]]:
    """For as many targets as make a batch: their rows, sets of places that end in the target,
    and the rows of the places in each set."""
    found = np.sort(found, axis=1)
    repeated = np.diff(found, axis=1, prepend=-1) == 0
    order = np.argsort(repeated, axis=1, kind="stable")
    found, repeated = np.take_along_axis(found, order, 1), np.take_along_axis(repeated, order, 1)
    chunk = _CHUNK * max(1, 2500 // found.shape[1] ** 2)
    # The cost goes with the square of a batch's widest set, so sets of like size go together.
    widths = (~repeated).sum(axis=1)
    by_width = np.argsort(widths, kind="stable")
    for start in range(0, len(targets), chunk):
        rows = by_width[start : start + chunk]
        width = int(widths[rows[-1]])
        sets = np.concatenate([places[found[rows, :width]], targets[rows, None]], axis=1)
        # Sets are padded to one size with places so noisy that they carry no weight.
        sets[:, :-1, PER_POINT:][repeated[rows, :width]] = ABSENT
        yield rows, sets, found[rows, :width]


def in_any_cell(places: Floats, mast_share: float) -> Floats:
    """Coordinates in metres for finding the nearest points of any cell.

    The distance between two points' masts counts too, times `mast_share`.
    """
    return np.c_[on_ground(places), mast_share * masts_of(places)] if mast_share else on_ground(places)


def in_own_cell(places: Floats) -> Floats:
    """Coordinates in metres for finding the nearest points of the same cell."""
    return places[:, [X, Y, CELL]] * [1, 1, _CELLS_APART]


def _along_ray(places: Floats) -> Floats:
    return places[:, [SIN, COS, LN_KM, CELL]] * [_RAY_NARROWNESS, _RAY_NARROWNESS, 1, _RAYS_APART]


def _thinned(places: Floats, side_m: float) -> Ints:
    """For each cell and square, the row nearest the middle of its points."""
    if not side_m:
        return np.arange(len(places))
    groups = group_numbers(places[:, CELL], places[:, X] // side_m, places[:, Y] // side_m)
    off_centre = sum((values - group_means(groups, values)[groups]) ** 2 for values in on_ground(places).T)
    order = np.lexsort([np.round(off_centre), groups])
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]
