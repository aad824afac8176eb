"""How shadowing at two places, from two cells, is related: a sum of parts, each with its own variance.

Twelve parts are Matérn (3/2) in ground distance: four ranges, each shared by all cells (the clutter round the
receiver), by one site's cells (obstacles on the path) or by one cell. Three follow the geometry: along a ray
from the site, across the cell's beam, and round a ring (the vertical pattern). Two are noise.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fieldfit.arrays import Floats, floats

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
_UNRESOLVED = np.float32(0.3)


def places_of(paths: pd.DataFrame) -> Floats:
    bearing = np.radians(floats(paths["bearing_deg"]))
    ones = np.ones(len(paths))
    geometry = [paths["x_m"], paths["y_m"], np.sin(bearing), np.cos(bearing), np.log(10) * paths["lg_km"]]
    return np.column_stack(
        [*geometry, paths["cell"], paths["site"], 0 * ones, ones, ones / paths.get("count", 1)]
    )


def correlations(sets: Floats) -> Iterator[Singles]:
    """Each part's correlation matrix for each set of places; `sets` is (sets, places, columns)."""
    pairs = _Pairs(sets)
    for matern in pairs.materns():
        yield from (matern, matern * pairs.same_site, matern * pairs.same_cell)
    yield from pairs.polars()
    for column in (PER_POINT, PER_READING):
        yield np.eye(sets.shape[1], dtype=np.float32) * sets[:, None, :, column].astype(np.float32)


def covariances(sets: Floats, variances: Floats) -> Floats:
    """The sum of `correlations` weighted by the variances, computed with fewer passes over memory."""
    pairs, weights = _Pairs(sets), variances.astype(np.float32)
    by_sharing = np.tensordot(weights[:12].reshape(4, 3).T, np.stack(list(pairs.materns())), 1)
    total = by_sharing[0] + by_sharing[1] * pairs.same_site + by_sharing[2] * pairs.same_cell
    for weight, polar in zip(weights[12:15], pairs.polars(), strict=True):
        total += weight * polar
    result = total.astype(np.float64)
    diagonal(result)[...] += sets[..., PER_POINT:] @ variances[15:] + 1e-4 * variances.sum()
    return result


def diagonal(matrices: NDArray) -> NDArray:
    """A writable view of the diagonals of a stack of matrices."""
    return np.einsum("...ii->...i", matrices)


class _Pairs:
    """What every part needs to know about each pair of places in a set."""

    def __init__(self, sets: Floats) -> None:
        # Single precision halves the time, and is exact enough once positions are relative to the set.
        columns = np.moveaxis(sets, -1, 0).copy()
        columns[:2] -= columns[:2, :, -1:]
        x, y, sin, cos, ln_km, cell, site, extent = columns[:PER_POINT].astype(np.float32)
        self.ground_m = np.sqrt(_apart(x) + _apart(y) + extent[:, :, None] + extent[:, None, :])
        blur = extent / (2e6 * np.exp(2 * ln_km))
        blur = blur[:, :, None] + blur[:, None, :]
        self.turn, self.stretch = _apart(sin) + _apart(cos) + blur, _apart(ln_km) + blur
        self.same_cell = (cell[:, :, None] == cell[:, None, :]).astype(np.float32)
        self.same_site = (site[:, :, None] == site[:, None, :]).astype(np.float32)

    def materns(self) -> Iterator[Singles]:
        for range_m in RANGES_M:
            scaled = self.ground_m * np.float32(-(3**0.5) / range_m)
            yield _with_unresolved((1 - scaled) * np.exp(np.maximum(scaled, np.float32(-30))))

    def polars(self) -> Iterator[Singles]:
        for name, (turn, stretch) in _POLAR.items():
            apart = np.sqrt(self.turn * np.float32(turn**-2) + self.stretch * np.float32(stretch**-2))
            yield _with_unresolved(np.exp(-apart)) * (self.same_site if name == "ray" else self.same_cell)


def _apart(values: Singles) -> Singles:
    return np.square(values[:, :, None] - values[:, None, :])


def _with_unresolved(correlation: Singles) -> Singles:
    """A mean of points varies more than its typical separation suggests; the excess acts as noise."""
    own = diagonal(correlation)
    own += _UNRESOLVED * (1 - own)
    return correlation
