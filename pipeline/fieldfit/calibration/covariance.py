"""How shadowing at two places, from two cells, is related: a sum of parts, each with its own variance.

Twelve parts are Matérn (3/2) in ground distance: four ranges, each shared by all cells (the clutter round the
receiver), by one site's cells (obstacles on the path) or by one cell. Three follow the geometry: along a ray
from the site, across the cell's beam, and round a ring (the vertical pattern). Two are noise.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fieldfit.arrays import Floats, Ints, floats

Singles = NDArray[np.float32]

# The columns of a table of places. A place can be the mean of several points, EXTENT being their variance.
X, Y, SIN, COS, LN_KM, CELL, SITE, EXTENT, PER_POINT, PER_READING = range(10)

RANGES_M = (40.0, 120.0, 400.0, 1300.0)
SHARING = ("all cells", "site", "cell")
# (radians of bearing, natural-log units of distance) over which each polar part decays.
_POLAR = {"ray": (0.06, 1.5), "beam": (0.5, 3.0), "ring": (3.0, 0.3)}
PARTS = (*(f"{who}, {r:g} m" for r in RANGES_M for who in SHARING), *_POLAR, "point", "reading")
# The shares of the variance that are assumed before the campaign is seen.
USUAL_SHARES = floats([6, 10, 6, 10, 8, 6, 10, 3, 3, 2, 1, 1, 6, 10, 4, 4, 10]) / 100
_POLAR_PARTS = slice(PARTS.index("ray"), PARTS.index("point"))
_NOISE = PARTS.index("point")
# A mean of points varies more than its typical separation suggests; this share of the excess acts as noise.
_UNRESOLVED = np.float32(0.6)


def places_of(paths: pd.DataFrame) -> Floats:
    bearing = np.radians(floats(paths["bearing_deg"]))
    ones = np.ones(len(paths))
    geometry = [paths["x_m"], paths["y_m"], np.sin(bearing), np.cos(bearing), np.log(10) * paths["lg_km"]]
    return np.column_stack(
        [*geometry, paths["cell"], paths["site"], 0 * ones, ones, ones / paths.get("count", 1)]
    )


def correlations(sets: Floats) -> Singles:
    """Each part's correlation for each pair of places in each set: (parts, pairs, sets).

    `sets` is (sets, places, columns). Pairs are in the order of `pair_rows`.
    """
    pairs = _Pairs(sets)
    parts = np.zeros((len(PARTS), *pairs.ground_m.shape), np.float32)
    for index, matern in enumerate(pairs.materns()):
        parts[3 * index : 3 * index + 3] = matern, matern * pairs.same_site, matern * pairs.same_cell
    parts[_POLAR_PARTS] = list(pairs.polars())
    own = parts[:, : sets.shape[1]]
    own[:_NOISE] += _UNRESOLVED * (1 - own[:_NOISE])
    own[_NOISE:] = sets[..., PER_POINT:].T
    return parts


def covariances(sets: Floats, variances: Floats) -> Floats:
    """Each set's covariance matrix: `correlations` weighted by the variances, in fewer passes over memory."""
    pairs, weights = _Pairs(sets), variances.astype(np.float32)
    by_range = weights[: _POLAR_PARTS.start].reshape(len(RANGES_M), len(SHARING))
    total, by_site, by_cell = np.tensordot(by_range.T, pairs.materns(), 1)
    total += by_site * pairs.same_site + by_cell * pairs.same_cell
    for weight, polar in zip(weights[_POLAR_PARTS], pairs.polars(), strict=True):
        total += weight * polar
    own = total[: sets.shape[1]]
    own += _UNRESOLVED * (weights[:_NOISE].sum() - own) + (sets[..., PER_POINT:] @ variances[_NOISE:]).T
    return as_matrices(total, sets.shape[1], variances)


def as_matrices(by_pair: Singles, size: int, variances: Floats) -> Floats:
    """Covariances by pair as symmetric matrices, with a trace of noise that outweighs rounding."""
    matrices = by_pair.T.astype(np.float64, order="C")
    matrices[:, :size] += 1e-4 * variances.sum()
    return matrices.take(pair_rows(size)[2], axis=1)


@cache
def pair_rows(size: int) -> tuple[Ints, Ints, Ints]:
    """Each pair once, the diagonal first: its first place, its second, and a matrix of the pairs' numbers."""
    first, second = (np.r_[np.arange(size), others] for others in np.triu_indices(size, 1))
    numbers = np.empty((size, size), np.int64)
    numbers[first, second] = numbers[second, first] = np.arange(len(first))
    return first, second, numbers


class _Pairs:
    """What every part needs to know about each pair of places, as (pairs, sets): long rows are fastest."""

    def __init__(self, sets: Floats) -> None:
        # Single precision halves the time, and is exact enough once positions are relative to the set.
        columns = sets[..., :PER_POINT].T.copy()
        columns[:2] -= columns[:2, -1:]
        x, y, sin, cos, ln_km, cell, site, extent = columns.astype(np.float32)
        first, second, _ = pair_rows(sets.shape[1])

        def apart(values: Singles) -> Singles:
            return np.square(values.take(first, axis=0) - values.take(second, axis=0))

        def summed(values: Singles) -> Singles:
            return values.take(first, axis=0) + values.take(second, axis=0)

        self.ground_m = np.sqrt(apart(x) + apart(y) + summed(extent))
        blur = summed(extent / (2e6 * np.exp(2 * ln_km)))
        self.turn, self.stretch = apart(sin) + apart(cos) + blur, apart(ln_km) + blur
        self.same_cell, self.same_site = ((apart(ids) == 0).astype(np.float32) for ids in (cell, site))

    def materns(self) -> Singles:
        result = np.empty((len(RANGES_M), *self.ground_m.shape), np.float32)
        for matern, range_m in zip(result, RANGES_M, strict=True):
            scaled = self.ground_m * np.float32(-(3**0.5) / range_m)
            np.multiply(_decay(scaled), 1 - scaled, out=matern)
        return result

    def polars(self) -> Iterator[Singles]:
        for name, (turn, stretch) in _POLAR.items():
            apart = np.sqrt(self.turn * np.float32(turn**-2) + self.stretch * np.float32(stretch**-2))
            yield _decay(-apart) * (self.same_site if name == "ray" else self.same_cell)


def _decay(exponent: Singles) -> Singles:
    # Numbers too small for single precision's normal range are a hundred times slower.
    return np.exp(np.maximum(exponent, np.float32(-30), out=exponent))
