"""How shadowing at two places, from two cells, is related: a sum of parts, each with its own variance.

Twelve parts are Matérn (3/2) in ground distance: four ranges, each shared by all cells (the clutter round the
receiver), by one site's cells (obstacles on the path) or by one cell. Three follow the geometry: along a ray
from the site, across the cell's beam, and round a ring (the vertical pattern). Two are noise.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fieldfit.arrays import Floats, Ints, floats

Singles = NDArray[np.float32]

# The columns of a table of places. The last two scale the two kinds of noise.
X, Y, SIN, COS, LN_KM, CELL, SITE, PER_POINT, PER_READING = range(9)

# From one building to a district, in steps of about three: a mixture of these fits any range between.
RANGES_M = (40.0, 120.0, 400.0, 1300.0)
SHARING = ("all cells", "site", "cell")
# (radians of bearing, natural-log units of distance) over which each polar part decays.
_POLAR = {"ray": (0.06, 1.5), "beam": (0.5, 3.0), "ring": (3.0, 0.3)}
PARTS = (*(f"{who}, {r:g} m" for r in RANGES_M for who in SHARING), *_POLAR, "point", "reading")
# The shares of the variance that are assumed before the campaign is seen.
USUAL_SHARES = floats([4, 12, 4, 14, 4, 2, 16, 1.5, 1.5, 2, 0.5, 0.5, 6, 10, 10, 3, 9]) / 100
_POLAR_PARTS = slice(PARTS.index("ray"), PARTS.index("point"))
_NOISE = PARTS.index("point")
# As many as stay in the processor's cache.
_PAIRS_AT_ONCE = 24_000
# A trace of noise, as a share of the whole variance, that outweighs rounding.
JITTER = 1e-4


def places_of(paths: pd.DataFrame) -> Floats:
    """Paths as a table of places: a row each, with the columns X to PER_READING. X and Y are in metres."""
    bearing = np.radians(floats(paths["bearing_deg"]))
    ones = np.ones(len(paths))
    geometry: list[ArrayLike] = [
        paths["x_m"],
        paths["y_m"],
        np.sin(bearing),
        np.cos(bearing),
        np.log(10) * paths["lg_km"],
    ]
    columns = [*geometry, paths["cell"], paths["site"], ones, ones / paths.get("count", 1)]
    return np.column_stack([floats(column) for column in columns])


def correlations(sets: Floats) -> Singles:
    """Each part's correlation for each pair of places in each set: (parts, pairs, sets).

    `sets` is (sets, places, columns). Pairs are in the order of `pair_rows`.
    """
    pairs = _Pairs.within(sets)
    parts = np.zeros((len(PARTS), *pairs.ground_m.shape), np.float32)
    for index, matern in enumerate(pairs.materns()):
        parts[3 * index : 3 * index + 3] = matern, matern * pairs.same_site, matern * pairs.same_cell
    parts[_POLAR_PARTS] = list(pairs.polars())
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
            np.sqrt(apart[X] + apart[Y]),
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
        by_range = weights[: _POLAR_PARTS.start].reshape(len(RANGES_M), len(SHARING))
        total, by_site, by_cell = np.tensordot(by_range.T, self.materns(), 1)
        total += by_site * self.same_site + by_cell * self.same_cell
        for weight, polar in zip(weights[_POLAR_PARTS], self.polars(), strict=True):
            total += weight * polar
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
        for name, (turn, stretch) in _POLAR.items():
            apart = np.sqrt(self.turn * np.float32(turn**-2) + self.stretch * np.float32(stretch**-2))
            yield np.exp(-apart) * (self.same_site if name == "ray" else self.same_cell)
