"""The grid of squares that readings are summed over. Sums merge across files, so memory follows the area covered."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints

Columns = dict[str, np.ndarray]

# A square keeps these of its first reading, and the greatest of this. Any other column is summed.
FIRSTS, _GREATEST = ("source", "line"), "weakest_db"
_ROWS_AT_ONCE = 500_000
_LARGEST_SQUARE_M = 5000.0


def square_index(metres: Floats, side_m: float) -> Ints:
    return np.floor(metres / side_m).astype(np.int64)


def counted(values: Mapping[str, Floats]) -> Columns:
    """Columns with gaps, ready to be summed: each beside the count of the readings that have it."""
    return {name: np.nan_to_num(own) for name, own in values.items()} | {
        f"{name}:count": np.isfinite(own) * 1.0 for name, own in values.items()
    }


def mean_of(sums: Columns, name: str) -> Floats:
    """The mean of a `counted` column in each square; NaN where no reading has it."""
    count = sums.get(f"{name}:count", np.zeros(len(sums["count"])))
    return sums.get(name, count) / np.where(count > 0, count, np.nan)


def merge_rows(sums: Columns, keys: Sequence[str]) -> Columns:
    """One row for each value of the keys, which are whole numbers, in the order in which they first appear."""
    key, size = np.zeros(len(sums["count"]), np.int64), 1
    for name in keys:
        values = sums[name].astype(np.int64) - int(sums[name].min())
        if size * (int(values.max()) + 1) >= 2**62:
            key, values = pd.factorize(key)[0], pd.factorize(values)[0]
            size = int(key.max()) + 1
        span = int(values.max()) + 1
        key, size = key * span + values, size * span
    groups = pd.factorize(key)[0]
    # Groups are numbered as they first appear, so each one's first row is where the running maximum rises.
    first = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
    merged = {
        name: values[first] if name in (*keys, *FIRSTS, _GREATEST) else np.bincount(groups, values)
        for name, values in sums.items()
    }
    if _GREATEST in sums:
        np.maximum.at(merged[_GREATEST], groups, sums[_GREATEST])
    return merged


@dataclass
class SquareGrid:
    """Sums over squares of `least_m`, which double in size while there are more than `most(doublings)` of them.

    `keys` tell rows apart, and include `east` and `north`. A side of 0 merges nothing.
    """

    keys: Sequence[str]
    least_m: float
    most: Callable[[int], float]
    _doublings: int = 0
    _held: list[Columns] = field(default_factory=list)
    _waiting: int = 0

    @property
    def square_m(self) -> float:
        return self.least_m * 2.0**self._doublings

    def add(self, rows: Columns) -> None:
        """Rows whose `east` and `north` count squares of `least_m`."""
        self._held.append(self._coarser(rows, self._doublings))
        self._waiting += len(rows["count"])
        if self.least_m and self._waiting >= max(_ROWS_AT_ONCE, len(self._held[0]["count"]) // 2):
            self._held, self._waiting = [self.sums()], 0

    def sums(self) -> Columns:
        names = dict.fromkeys(name for rows in self._held for name in rows)
        sums = {
            n: np.concatenate([rows.get(n, np.zeros(len(rows["count"]))) for rows in self._held])
            for n in names
        }
        if not self.least_m:
            return sums
        sums = merge_rows(sums, self.keys)
        while len(sums["count"]) > self.most(self._doublings) and self.square_m < _LARGEST_SQUARE_M:
            self._doublings += 1
            sums = merge_rows(self._coarser(sums, 1), self.keys)
        return sums

    def _coarser(self, sums: Columns, doublings: int) -> Columns:
        """Unless a row is `placed`, `north` numbers a stop. From the second doubling, stops in a ring merge."""
        if not doublings:
            return sums
        north = np.where(
            sums.get("placed", True), sums["north"] >> doublings, sums["north"] * (self._doublings <= 1)
        )
        return sums | {"east": sums["east"] >> doublings, "north": north}
