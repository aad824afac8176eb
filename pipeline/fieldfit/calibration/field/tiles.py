"""A city's field, kept in square tiles of ground so that a prediction handles only the points that it needs.

A place is kriged from its own cell's points and from those of other cells within `REACH_M`. Both are the same
whichever tile it falls in, so a map has no seams.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.areas import rows_of_groups
from fieldfit.calibration.field.field import FieldTerms, LocalField
from fieldfit.calibration.field.places import CELL, PER_READING, on_ground, targets_of
from fieldfit.calibration.tasks import OnDemand, Runner

# Both are multiples of every square in which points are thinned or merged, so a border cuts none of those.
TILE_M, _MARGIN_M = 2400.0, 1200.0
REACH_M = 1000.0


@dataclass(frozen=True)
class Tile:
    """A tile's place, in tiles east and north of the origin, and the cells that have points in it."""

    east: int
    north: int
    cells: tuple[int, ...]


@dataclass(frozen=True)
class TiledField:
    """Like `LocalField`. `read(n)` gives the places of tile n, with their shadowing as one more column."""

    terms: FieldTerms
    tiles: Sequence[Tile]
    read: Callable[[int], Floats]

    @classmethod
    def of(cls, terms: FieldTerms, places: Floats, shadowing_db: Floats) -> "TiledField":
        tiles, tables = [], []
        for rows in _by_tile(places):
            east, north = on_ground(places[rows[:1]])[0] // TILE_M
            tiles.append(
                Tile(int(east), int(north), tuple(np.unique(places[rows, CELL]).astype(int).tolist()))
            )
            tables.append(np.c_[places[rows], shadowing_db[rows]])
        return cls(terms, tiles, tables.__getitem__)

    def correction(
        self, paths: pd.DataFrame, threads: int = 1, run: Runner | None = None
    ) -> tuple[Floats, Floats]:
        """As `LocalField.correction`. With `run`, each tile of the paths is one task."""
        shift, variance = np.zeros(len(paths)), np.full(len(paths), self.terms.variances.sum())
        placed = np.flatnonzero(paths["bearing_deg"].notna())
        targets = targets_of(paths)[placed]
        groups = _by_tile(targets)
        tasks = OnDemand(lambda rows: (self._points_for(targets[rows]), targets[rows]), groups)
        found = run(_correct, self.terms, tasks) if run else (_correct(self.terms, t, threads) for t in tasks)
        for rows, values in zip(groups, found, strict=True):
            shift[placed[rows]], variance[placed[rows]] = values
        return shift, variance

    def _points_for(self, targets: Floats) -> Floats:
        """All the points of the targets' cells, and those of other cells in a box round the targets."""
        corners = on_ground(targets) // _MARGIN_M
        low, high = (corners.min(axis=0) - 1) * _MARGIN_M, (corners.max(axis=0) + 2) * _MARGIN_M
        (west, south), (east, north) = low // TILE_M, np.ceil(high / TILE_M)
        cells = np.unique(targets[:, CELL])
        wanted, parts = set(cells.astype(int).tolist()), [np.empty((0, PER_READING + 2))]
        for number, tile in enumerate(self.tiles):
            if (west <= tile.east < east and south <= tile.north < north) or not wanted.isdisjoint(
                tile.cells
            ):
                table = self.read(number)
                inside = ((on_ground(table) >= low) & (on_ground(table) < high)).all(axis=1)
                parts.append(table[inside | np.isin(table[:, CELL], cells)])
        return np.concatenate(parts)


Field = LocalField | TiledField


def _by_tile(places: Floats) -> list[Ints]:
    return rows_of_groups(*(on_ground(places) // TILE_M).T)


def _correct(terms: FieldTerms, task: tuple[Floats, Floats], threads: int = 1) -> Floats:
    table, targets = task
    return LocalField(terms, table[:, :-1], table[:, -1], reach_m=REACH_M).at(targets, threads)
