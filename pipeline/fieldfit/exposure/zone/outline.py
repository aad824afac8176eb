"""A roof's outline: a polygon of corners, each metres east and north."""

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, floats


def area_m2(corners_m: ArrayLike) -> float:
    start, end = _sides(corners_m)
    return abs(float(_cross(start - start[0], end - start[0]).sum())) / 2


def crosses_itself(corners_m: ArrayLike) -> bool:
    start, end = _sides(corners_m)
    side = (end - start)[:, None]
    parts = _cross(side, start - start[:, None]) * _cross(side, end - start[:, None]) < 0
    return bool((parts & parts.T).any())


def contains(corners_m: ArrayLike, east_m: ArrayLike, north_m: ArrayLike) -> Bools:
    """Whether a line running east from each point crosses the outline an odd number of times."""
    east, north = floats(east_m), floats(north_m)
    inside = np.zeros(np.broadcast(east, north).shape, bool)
    for (x1, y1), (x2, y2) in zip(*_sides(corners_m), strict=True):
        if y1 != y2:
            inside ^= ((y1 > north) != (y2 > north)) & (east < x1 + (north - y1) * (x2 - x1) / (y2 - y1))
    return inside


def _sides(corners_m: ArrayLike) -> tuple[Floats, Floats]:
    return floats(corners_m), np.roll(floats(corners_m), -1, axis=0)


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
