"""How shadowing at two places, from two cells, is related: a sum of parts, each with its own variance.

A part is a shape, times who shares it. The shapes are Matérn (3/2) in ground distance over four ranges; one
drawn out along the street; the angle at which the path meets the street; and four that follow the path: a ray from
the site, a wedge, the cell's beam, and a ring (the vertical pattern). They are shared by all cells (the clutter
round the receiver), by nearby sites, by paths of like bearing and distance, by one site's cells (obstacles on the
path) or by one cell. Two parts are noise.
"""

import math
import threading
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.field.places import (
    CELL,
    COS,
    LN_KM,
    PER_POINT,
    SIN,
    SITE,
    STREET_COS,
    STREET_SIN,
    X,
    Y,
    Z,
    masts_of,
    street_angle,
)

Singles = NDArray[np.float32]

# From one building to a district, in steps of about three: a mixture of these fits any range between.
_RANGES_M = {f"{range_m:g} m": range_m for range_m in (40.0, 120.0, 400.0, 1300.0)}
# (radians of bearing, natural-log units of distance) over which each of these decays.
_POLAR = {"ray": (0.06, 1.5), "wedge": (0.18, 0.8), "beam": (0.5, 3.0), "ring": (3.0, 0.3)}
_LIKE = (1.5, 1.5)
# On a clear street this range is stretched to 500 m along it, and squeezed to its width, 20 m, across it.
_STREET_M, _STREET_STRETCH = 100.0, 5.0
# Paths from masts that are farther apart cross different buildings all the way.
_NEARBY_SITES_M = 700.0
_SHAPES = (*_RANGES_M, *_POLAR, "street", "street's angle")
_SHARING = ("all cells", "nearby sites", "like paths", "site", "cell")


class _Part(NamedTuple):
    shape: str
    sharing: str
    # Its weight in the variance that is assumed before the campaign is seen: roughly its per cent.
    usual: float


_USUAL_ON_GROUND: dict[str, dict[str, float]] = {
    "all cells": {"40 m": 2, "120 m": 5, "400 m": 4, "1300 m": 2, "street": 6, "street's angle": 4},
    "nearby sites": {"40 m": 2, "120 m": 5, "400 m": 3, "street": 6},
    "like paths": {"120 m": 3, "400 m": 2},
    "site": {"40 m": 8, "120 m": 2, "400 m": 1, "1300 m": 0.5, "street": 10},
    "cell": {"40 m": 3, "120 m": 2, "400 m": 1, "1300 m": 0.5},
}
_PARTS = {
    f"{sharing}, {shape}": _Part(shape, sharing, usual)
    for sharing, row in _USUAL_ON_GROUND.items()
    for shape, usual in row.items()
} | {
    "ray": _Part("ray", "site", 4),
    "beam": _Part("beam", "cell", 6),
    "ring": _Part("ring", "cell", 5),
    "site's wedge": _Part("wedge", "site", 3),
    "cell's wedge": _Part("wedge", "cell", 3),
}
_NOISE = len(_PARTS)
PARTS = (*_PARTS, "point", "reading")
USUAL_SHARES = floats([*(part.usual for part in _PARTS.values()), 3, 11])
USUAL_SHARES /= USUAL_SHARES.sum()
_SHAPE_OF = [_SHAPES.index(part.shape) for part in _PARTS.values()]
_SHARING_OF = [_SHARING.index(part.sharing) for part in _PARTS.values()]
# With fewer, threads wait for their turn in Python; with more, for memory.
_PAIRS_AT_ONCE = 60_000
# A trace of noise, as a share of the whole variance, that outweighs rounding.
JITTER = 1e-4
# What `_columns` puts after SITE. A pair needs the difference of each column before the ellipse.
_MAST_X, _MAST_Y, _ELLIPSE, _ANGLE = SITE + 1, SITE + 2, slice(SITE + 3, SITE + 6), SITE + 6


class _Scratch(threading.local):
    """Each thread's large working arrays. Getting them from the system anew would cost more than filling them."""

    def array(self, name: str, *shape: int) -> Singles:
        size = math.prod(shape)
        if len(vars(self).get(name, ())) < size:
            vars(self)[name] = np.empty(size, np.float32)
        return vars(self)[name][:size].reshape(shape)


_SCRATCH = _Scratch()


class SetPairs:
    """The pairs of places within each of `sets`, which is (sets, places, columns).

    It works in the thread's scratch arrays, so it must be used up before the next one is made.
    """

    def __init__(self, sets: Floats) -> None:
        columns, (first, second, _) = _columns(sets), _pair_rows(sets.shape[1])
        # As (pairs, sets): long rows are fastest.
        ends = _SCRATCH.array("ends", 2, len(columns), len(first), len(sets))
        for end, rows in zip(ends, (first, second), strict=True):
            columns.take(rows, axis=1, out=end, mode="clip")
        self._sets, (self._shapes, self._sharing) = sets, _factors(*ends)

    def covariances(self, variances: Floats) -> Floats:
        """Each set's covariance matrix."""
        size, by_pair = self._sets.shape[1], _weighted(self._shapes, self._sharing, variances)
        by_set = by_pair.T.astype(np.float64, order="C")
        by_set[:, :size] += noise_variance(self._sets, variances) + JITTER * variances.sum()
        return by_set.take(_pair_rows(size)[2], axis=1)

    def by_part(self, left: Floats, right: Floats) -> Floats:
        """left' K right for each part's correlation matrix K, as (parts, sets). Both are (sets, places)."""
        size = self._sets.shape[1]
        first, second, _ = _pair_rows(size)
        one, other = (side.T.astype(np.float32, order="C") for side in (left, right))
        by_pair = one[first] * other[second] + one[second] * other[first]
        by_pair[:size] /= 2
        shared = np.multiply(self._sharing, by_pair, out=_SCRATCH.array("by sharing", *self._sharing.shape))
        parts = zip(_SHAPE_OF, _SHARING_OF, strict=True)
        sums = [np.einsum("ps,ps->s", self._shapes[shape], shared[who]) for shape, who in parts]
        return np.vstack([sums, np.einsum("sp,spk->ks", left * right, self._sets[..., PER_POINT:])])


def covariances(sets: Floats, variances: Floats) -> Floats:
    """Each set's covariance matrix. `sets` is (sets, places, columns)."""
    return SetPairs(sets).covariances(variances)


def covariance_rows(targets: Floats, places: Floats, variances: Floats) -> Iterator[tuple[slice, Singles]]:
    """The covariance of each target with every place, without noise, a few targets at a time."""
    own, others = _columns(targets)[:, :, None], _columns(places)[:, None, :]
    step = max(_PAIRS_AT_ONCE // len(places), 1)
    for start in range(0, len(targets), step):
        rows = slice(start, start + step)
        yield rows, _weighted(*_factors(own[:, rows], others), variances)


def noise_variance(places: Floats, variances: Floats) -> Floats:
    """The variance in dB² at each place that no other place shares (the nugget)."""
    return places[..., PER_POINT:] @ variances[_NOISE:]


@cache
def _pair_rows(size: int) -> tuple[Ints, Ints, Ints]:
    """Each pair once, the diagonal first: its first place, its second, and a matrix of the pairs' numbers."""
    first, second = (np.r_[np.arange(size), others] for others in np.triu_indices(size, 1))
    numbers = np.empty((size, size), np.int64)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return first, second, numbers


def _columns(places: Floats) -> Singles:
    """All that pairs need to know of each place, with the columns first."""
    own = places.T
    street = own[STREET_COS] + 1j * own[STREET_SIN]
    # An ellipse of unit area along the street, as half the mean and the two halved deviations of its matrix.
    stretch = 2 * np.log(_STREET_STRETCH) * np.abs(street)
    deviation = np.sinh(stretch) * street / np.maximum(2 * np.abs(street), 1e-9)
    ellipse = [np.cosh(stretch) / 2, deviation.real, deviation.imag]
    # Single precision halves the time, and still places a point to a centimetre at 100 km.
    return np.array([*own[: SITE + 1], *masts_of(places).T, *ellipse, street_angle(places).T], np.float32)


def _factors(first: Singles, second: Singles) -> tuple[Singles, Singles]:
    """Each of _SHAPES and each of _SHARING, for pairs of places. The next call overwrites them."""
    pairs = np.broadcast_shapes(first.shape, second.shape)[1:]
    apart = _SCRATCH.array("apart", _ELLIPSE.start, *pairs)
    np.subtract(first[: _ELLIPSE.start], second[: _ELLIPSE.start], out=apart)
    diagonal = apart[X] * apart[Y]
    np.square(apart, out=apart)
    ground, turn = apart[X] + apart[Y] + apart[Z], apart[SIN] + apart[COS]
    shapes = _SCRATCH.array("shapes", len(_SHAPES), *pairs)
    sharing = _SCRATCH.array("sharing", len(_SHARING), *pairs)

    *_, street, angle = shapes
    _along_streets(apart, diagonal, ground, first[_ELLIPSE] + second[_ELLIPSE], street)
    np.multiply(first[_ANGLE], second[_ANGLE], out=angle)
    np.sqrt(ground, out=ground)
    for shape, range_m in zip(shapes, _RANGES_M.values(), strict=False):
        scaled = ground * np.float32(-(3**0.5) / range_m)
        # Numbers too small for single precision's normal range are a hundred times slower.
        np.maximum(scaled, -30, out=scaled)
        np.multiply(np.exp(scaled), 1 - scaled, out=shape)
    everyone, nearby, like, site, cell = sharing
    for shape, decay in zip((like, *shapes[len(_RANGES_M) :]), (_LIKE, *_POLAR.values()), strict=False):
        _exponential(turn * np.float32(decay[0] ** -2) + apart[LN_KM] * np.float32(decay[1] ** -2), shape)
    everyone[:] = 1
    np.exp(
        np.maximum((apart[_MAST_X] + apart[_MAST_Y]) * np.float32(-(_NEARBY_SITES_M**-2)), -30), out=nearby
    )
    np.equal(apart[SITE], 0, out=site)
    np.equal(apart[CELL], 0, out=cell)
    return shapes, sharing


def _along_streets(
    apart: Singles, diagonal: Singles, ground: Singles, ellipse: Singles, out: Singles
) -> None:
    """An exponential correlation whose ellipse turns from place to place (Paciorek and Schervish 2006)."""
    mean, cos, sin = ellipse
    area = mean * mean - cos * cos - sin * sin
    squares = mean * (ground - apart[Z]) - cos * (apart[X] - apart[Y]) - 2 * sin * diagonal
    squares /= area
    squares += apart[Z]
    squares *= np.float32(_STREET_M**-2)
    _exponential(np.clip(squares, 0, 900, out=squares), out)
    out /= np.sqrt(area, out=area)


def _exponential(squares: Singles, out: Singles) -> None:
    np.exp(np.negative(np.sqrt(squares, out=squares), out=squares), out=out)


def _weighted(shapes: Singles, sharing: Singles, variances: Floats) -> Singles:
    weights = np.zeros((len(_SHARING), len(_SHAPES)), np.float32)
    weights[_SHARING_OF, _SHAPE_OF] = variances[:_NOISE]
    by_sharing = _SCRATCH.array("by sharing", *sharing.shape)
    np.matmul(weights, shapes.reshape(len(shapes), -1), out=by_sharing.reshape(len(sharing), -1))
    return np.einsum("k...,k...->...", by_sharing, sharing)
