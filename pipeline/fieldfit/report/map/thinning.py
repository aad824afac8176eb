"""Choosing which points a map keeps when it cannot hold them all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.report.map.content import Features

_FINEST_M, _M_PER_DEGREE = 5, 111_320
# Squares this large hold the whole earth.
_MOST_DOUBLINGS = 23


def thinned(features: Features, most: int) -> Features:
    """At most about `most` points, with a note if some are left out.

    Up to half are each layer's worst in every square of a grid, and up to a quarter its worst of every cell. The
    rest are drawn evenly from all the points, so that the usual values still show.
    """
    table = features.table
    if len(table) <= most:
        return features
    keep = column(table, "pinned") == 1
    ranked = [(layer, _worst_first(layer.badness(table))) for layer in features.layers if layer.worst]
    if "cell_id" in table:
        cell = pd.factorize(table["cell_id"])[0]
        for _, rows in ranked:
            keep[_firsts(rows, cell[rows])[: most // (4 * len(ranked))]] = True
    shown = [rows[table[layer.front].to_numpy()[rows]] if layer.front else rows for layer, rows in ranked]
    worst, side_m = _worst_in_squares(table, shown, most // 2)
    for rows in worst:
        keep[rows] = True
    rest = np.flatnonzero(~keep)
    keep[np.random.default_rng(0).choice(rest, max(most - int(keep.sum()), 0), replace=False)] = True
    how = f"the worst in every {side_m:,} m square, and a sample of the rest" if ranked else "a sample"
    note = f"Thinned to {keep.sum():,} of {len(table):,} points: {how}."
    return replace(features, table=table[keep], notes=[*features.notes, note])


def _worst_first(badness: Floats) -> Ints:
    return np.argsort(-badness, kind="stable")[: np.count_nonzero(~np.isnan(badness))]


def _firsts(rows: Ints, keys: Ints) -> Ints:
    return rows[~pd.Series(keys).duplicated().to_numpy()]


def _worst_in_squares(table: pd.DataFrame, ranked: list[Ints], most: int) -> tuple[list[Ints], int]:
    """Squares are doubled until their worst points are few enough. Each holds four smaller ones whole."""
    lat, lon = column(table, "lat"), column(table, "lon")
    steps = _M_PER_DEGREE / _FINEST_M
    north = ((lat + 90) * steps).astype(np.int64)
    east = (lon % 360 * steps * np.cos(np.radians(np.median(lat)))).astype(np.int64)
    for doubled in range(_MOST_DOUBLINGS + 1):
        ranked = [_firsts(rows, (north[rows] >> doubled << 32) + (east[rows] >> doubled)) for rows in ranked]
        if sum(map(len, ranked)) <= most:
            break
    return ranked, _FINEST_M << doubled
