"""Averaging measured losses over the grid of squares."""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints
from fieldfit.points.grid import FIRSTS, Columns, SquareGrid, counted, mean_of, merge_rows, square_index
from fieldfit.points.paths import STREET_COLUMNS
from fieldfit.points.settings import PrepareSettings

_KEYS = ("cell", "route", "quantity", "sight", "storey", "placed", "east", "north")
_OPTIONAL = ("rx_height_m", "sinr_db", *(name for name in STREET_COLUMNS if name != "line_of_sight"))
# Readings with only a distance merge when they follow each other within this share of a square: a stop.
_RING_SHARE = 0.05
_SMALL_CAMPAIGN = 5000
# Without `max_points`, squares grow only beyond so many points a cell: twice what a city's cells fill at 20 m.
# The limit is never under the first of the bounds, nor over the second, which takes about 4 GB.
_POINTS_PER_CELL, _POINT_BOUNDS = 1000, (150_000, 3_000_000)


def square_sums(
    rows: Columns, route: Ints, point: Ints, source: Ints, names: Sequence[str], settings: PrepareSettings
) -> Columns:
    """Sums over each square of some readings. `source` is each one's batch, whose name tells it from all others."""
    count, loss_db, placed = len(route), rows["loss_db"], np.isfinite(rows["x_m"])
    side_m = settings.least_square_m or 1.0
    height_m = np.nan_to_num(rows.get("rx_height_m", np.full(count, np.nan)), nan=settings.rx_height_m)
    sums: Columns = {
        "cell": rows["cell"].astype(np.int32),
        "route": route.astype(np.int32),
        "quantity": rows["quantity"],
        "sight": np.nan_to_num(rows.get("line_of_sight", np.full(count, -1)), nan=-1).astype(np.int8),
        # Readings at heights a factor of two apart are not of one place.
        "storey": np.log2(np.maximum(height_m, 1.5) / 1.5).round().astype(np.int8),
        "placed": placed,
        "east": square_index(np.where(placed, rows["x_m"], rows["distance_m"] / _RING_SHARE), side_m),
        "north": square_index(np.where(placed, rows["y_m"], 0), side_m),
        "source": source.astype(np.int32),
        "line": rows["line"],
        "count": np.ones(count),
        "x_m": rows["x_m"],
        "y_m": rows["y_m"],
        "lg_m": np.log10(rows["distance_m"]),
        "loss_db": loss_db,
        "loss_db2": loss_db**2,
        "weakest_db": loss_db,
    }
    if settings.average == "power":
        sums["gain"] = 10 ** (-loss_db / 10)
    sums |= counted({name: rows[name] for name in _OPTIONAL if name in rows})
    if not placed.all():
        # Two readings at one distance can be on opposite sides of the site, so they are no square.
        batch = np.array([zlib.crc32(name.encode("utf-8", "replace")) << 24 for name in names])
        runs = batch[source] + _runs(sums["cell"], sums["east"], point)
        sums["north"] = np.where(placed, sums["north"], runs)
    return merge_rows(sums, _KEYS) if settings.least_square_m and count else sums


def _runs(cell: Ints, ring: Ints, point: Ints) -> Ints:
    order = np.argsort(cell, kind="stable")
    changed = (np.diff(ring[order], prepend=-1) != 0) | (np.diff(point[order], prepend=-1) != 0)
    runs = np.empty(len(order), np.int64)
    runs[order] = np.cumsum(changed)
    return runs


def merge_sums(batches: Iterable[Columns], settings: PrepareSettings, cells: int) -> tuple[Columns, float]:
    """All the sums as one table, and the side of its squares, doubled as often as `max_points` requires.

    Where that is not set, the limit follows the number of `cells`.
    """
    most = settings.max_points or int(np.clip(_POINTS_PER_CELL * cells, *_POINT_BOUNDS))
    at_first = min(most, _SMALL_CAMPAIGN) if settings.square_m is None else most
    grid = SquareGrid(_KEYS, settings.least_square_m, lambda doublings: most if doublings else at_first)
    for batch in batches:
        grid.add(batch)
    sums = grid.sums()
    order = np.lexsort([sums[name] for name in reversed(_KEYS)])
    return {name: values[order] for name, values in sums.items()}, grid.square_m


def square_means(sums: Columns) -> pd.DataFrame:
    """A row for each square. Its distance is the geometric mean, which is exact for a model linear in lg d."""
    count = sums["count"]
    mean_db = sums["loss_db"] / count
    means = {
        **{name: sums[name] for name in (*FIRSTS, "cell", "route", "quantity")},
        "x_m": sums["x_m"] / count,
        "y_m": sums["y_m"] / count,
        "distance_m": 10 ** (sums["lg_m"] / count),
        "path_loss_db": -10 * np.log10(sums["gain"] / count) if "gain" in sums else mean_db,
        "count": count.astype(np.int64),
        "spread_db": np.sqrt(np.maximum(sums["loss_db2"] / count - mean_db**2, 0)),
        "weakest_db": sums["weakest_db"],
    }
    if (sums["sight"] >= 0).any():
        means["line_of_sight"] = np.where(sums["sight"] >= 0, sums["sight"], np.nan)
    return pd.DataFrame(means | {name: mean_of(sums, name) for name in _OPTIONAL if name in sums})
