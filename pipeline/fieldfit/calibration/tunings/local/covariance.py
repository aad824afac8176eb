"""How shadowing at two places, from two cells, is related: a sum of parts, each with its own variance.

Twelve parts are Matérn (3/2) in ground distance: four ranges, each shared by all cells (the clutter round the
receiver), by one site's cells (obstacles on the path) or by one cell. Two more are shared by paths that
arrive from a like bearing and distance, whatever their site. Five follow the geometry: along a ray from the site,
across the cell's beam, round a ring (the vertical pattern), and in a wedge of the site or the cell. Two are noise.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fieldfit.arrays import Floats, Ints, floats

Singles = NDArray[np.float32]

# The columns of a table of places. The last two scale the two kinds of noise.
X, Y, Z, SIN, COS, LN_KM, CELL, SITE, PER_POINT, PER_READING = range(10)
# Raising the receiver by a factor of e changes what stands in its way about as much as a move this long.
_METRES_PER_LN_HEIGHT = 50.0

# From one building to a district, in steps of about three: a mixture of these fits any range between.
RANGES_M = (40.0, 120.0, 400.0, 1300.0)
SHARING = ("all cells", "site", "cell")
# (radians of bearing, natural-log units of distance) over which each polar part decays.
_POLAR = {"ray": (0.06, 1.5), "beam": (0.5, 3.0), "ring": (3.0, 0.3)}
_LIKE, _WEDGE = (1.5, 1.5), (0.18, 0.8)
_LIKE_RANGES = (1, 2)
_LIKE_NAMES = tuple(f"like paths, {RANGES_M[index]:g} m" for index in _LIKE_RANGES)
_WEDGE_NAMES = ("site's wedge", "cell's wedge")
_MATERN_NAMES = tuple(f"{who}, {r:g} m" for r in RANGES_M for who in SHARING)
PARTS = (*_MATERN_NAMES, *_LIKE_NAMES, *_POLAR, *_WEDGE_NAMES, "point", "reading")
# A model of format 1 has none of these.
LATER_PARTS = (*_LIKE_NAMES, *_WEDGE_NAMES)
# The shares of the variance that are assumed before the campaign is seen.
USUAL_SHARES = floats([4, 11, 4, 12, 3, 2, 10, 1, 1, 2, 0.5, 0.5, 4, 3, 5, 8, 7, 4, 4, 3, 11]) / 100
_NOISE = PARTS.index("point")
_LIKE_PARTS = slice(len(_MATERN_NAMES), PARTS.index("ray"))
_POLAR_PARTS = slice(_LIKE_PARTS.stop, _LIKE_PARTS.stop + len(_POLAR))
_WEDGE_PARTS = slice(_POLAR_PARTS.stop, _NOISE)
# As many as stay in the processor's cache.
_PAIRS_AT_ONCE = 24_000
# A trace of noise, as a share of the whole variance, that outweighs rounding.
JITTER = 1e-4


def places_of(paths: pd.DataFrame) -> Floats:
    """Paths as a table of places: a row each, with the columns X to PER_READING. X, Y and Z are in metres.

    Z stands for the receiver's height, and is zero for paths that state none.
    """
    bearing = np.radians(floats(paths["bearing_deg"]))
    ones = np.ones(len(paths))
    geometry: list[ArrayLike] = [
        paths["x_m"],
        paths["y_m"],
        _METRES_PER_LN_HEIGHT * np.log(ones * paths.get("rx_height_m", 1.5) / 1.5),
        np.sin(bearing),
        np.cos(bearing),
        np.log(10) * paths["lg_km"],
    ]
    columns = [*geometry, paths["cell"], paths["site"], ones, ones / paths.get("count", 1)]
    return np.column_stack([floats(column) for column in columns])


def rx_height_m(places: Floats) -> Floats:
    """The receiver's height that each place's Z stands for."""
    return 1.5 * np.exp(places[:, Z] / _METRES_PER_LN_HEIGHT)


def correlations(sets: Floats) -> Singles:
    """Each part's correlation for each pair of places in each set: (parts, pairs, sets).

    `sets` is (sets, places, columns). Pairs are in the order of `pair_rows`.
    """
    pairs = _Pairs.within(sets)
    parts = np.zeros((len(PARTS), *pairs.ground_m.shape), np.float32)
    for index, matern in enumerate(pairs.materns()):
        parts[3 * index : 3 * index + 3] = matern, matern * pairs.same_site, matern * pairs.same_cell
    parts[_LIKE_PARTS] = parts[[3 * index for index in _LIKE_RANGES]] * pairs.polar(_LIKE)
    parts[_POLAR_PARTS] = list(pairs.polars())
    parts[_WEDGE_PARTS] = pairs.polar(_WEDGE) * np.array([pairs.same_site, pairs.same_cell])
    parts[_NOISE:, : sets.shape[1]] = sets[..., PER_POINT:].T
    return parts


def covariances(sets: Floats, variances: Floats) -> Floats:
    """Each set's covariance matrix: `correlations` weighted by the variances, in fewer passes over memory."""
    total = _Pairs.within(sets).covariance(variances)
    total[: sets.shape[1]] += noise_variance(sets, variances).T
    return as_matrices(total, sets.shape[1], variances)


def covariance_rows(targets: Floats, places: Floats, variances: Floats) -> Iterator[tuple[slice, Singles]]:
    """The covariance of each target with every place, without noise, a few targets at a time."""
    others, step = _columns(places)[:, None, :], max(_PAIRS_AT_ONCE // len(places), 1)
    for start in range(0, len(targets), step):
        rows = slice(start, start + step)
        yield rows, _Pairs(_columns(targets[rows])[:, :, None] - others).covariance(variances)


def noise_variance(places: Floats, variances: Floats) -> Floats:
    """The variance in dB² at each place that no other place shares (the nugget)."""
    return places[..., PER_POINT:] @ variances[_NOISE:]


def as_matrices(by_pair: Singles, size: int, variances: Floats) -> Floats:
    """Covariances by pair as symmetric matrices."""
    matrices = by_pair.T.astype(np.float64, order="C")
    matrices[:, :size] += JITTER * variances.sum()
    return matrices.take(pair_rows(size)[2], axis=1)


@cache
def pair_rows(size: int) -> tuple[Ints, Ints, Ints]:
    """Each pair once, the diagonal first: its first place, its second, and a matrix of the pairs' numbers."""
    first, second = (np.r_[np.arange(size), others] for others in np.triu_indices(size, 1))
    numbers = np.empty((size, size), np.int64)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return first, second, numbers


def _columns(places: Floats) -> Singles:
    # Single precision halves the time, and still places a point to a centimetre at 100 km.
    return places[..., :PER_POINT].T.astype(np.float32, order="C")


class _Pairs:
    """What every part needs to know about pairs of places, from the differences of their columns."""

    def __init__(self, differences: Singles) -> None:
        apart = np.square(differences, out=differences)
        self.ground_m, self.turn, self.stretch = (
            np.sqrt(apart[X] + apart[Y] + apart[Z]),
            apart[SIN] + apart[COS],
            apart[LN_KM],
        )
        self.same_cell, self.same_site = ((apart[ids] == 0).astype(np.float32) for ids in (CELL, SITE))

    @classmethod
    def within(cls, sets: Floats) -> "_Pairs":
        """The pairs inside each set, as (pairs, sets): long rows are fastest."""
        columns, (first, second, _) = _columns(sets), pair_rows(sets.shape[1])
        differences = columns.take(first, axis=1)
        differences -= columns.take(second, axis=1)
        return cls(differences)

    def covariance(self, variances: Floats) -> Singles:
        weights = variances.astype(np.float32)
        by_range = weights[: _LIKE_PARTS.start].reshape(len(RANGES_M), len(SHARING))
        like = np.zeros(len(RANGES_M), np.float32)
        like[list(_LIKE_RANGES)] = weights[_LIKE_PARTS]
        total, by_site, by_cell, by_like = np.tensordot(np.vstack([by_range.T, like]), self.materns(), 1)
        total += by_like * self.polar(_LIKE)
        wedge, (of_site, of_cell) = self.polar(_WEDGE), weights[_WEDGE_PARTS]
        by_site += of_site * wedge + weights[PARTS.index("ray")] * self.polar(_POLAR["ray"])
        by_cell += of_cell * wedge
        for name in ("beam", "ring"):
            by_cell += weights[PARTS.index(name)] * self.polar(_POLAR[name])
        total += by_site * self.same_site + by_cell * self.same_cell
        return total

    def materns(self) -> Singles:
        result = np.empty((len(RANGES_M), *self.ground_m.shape), np.float32)
        for matern, range_m in zip(result, RANGES_M, strict=True):
            scaled = self.ground_m * np.float32(-(3**0.5) / range_m)
            # Numbers too small for single precision's normal range are a hundred times slower.
            np.clip(scaled, -30, 0, out=scaled)
            np.multiply(np.exp(scaled), 1 - scaled, out=matern)
        return result

    def polars(self) -> Iterator[Singles]:
        for name, decay in _POLAR.items():
            yield self.polar(decay) * (self.same_site if name == "ray" else self.same_cell)

    def polar(self, decay: tuple[float, float]) -> Singles:
        apart = self.turn * np.float32(decay[0] ** -2)
        apart += self.stretch * np.float32(decay[1] ** -2)
        return np.exp(np.negative(np.sqrt(apart, out=apart), out=apart), out=apart)
