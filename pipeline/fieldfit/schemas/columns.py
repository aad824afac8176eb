"""The words in which a table is declared: one call for a column, and one for a rule across columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools

TEXT, NUMBER, TIME, FLAG = "text", "float64", "datetime64[us]", "bool"


@dataclass(frozen=True)
class ColumnSpec:
    """One column. A number is always finite, and an empty value is within every range.

    A `required` column must be in the table, and a `filled` one has no empty value. `fault`, `if_empty` and
    `if_repeated` word the reason against a row that is out of range, empty, or not unique.
    """

    name: str
    dtype: str
    meaning: str
    low: float = -np.inf
    high: float = np.inf
    required: bool = False
    filled: bool = False
    whole: bool = False
    fault: str = "impossible value"
    if_empty: str = ""
    if_repeated: str = ""

    def always(self, if_empty: str = "") -> "ColumnSpec":
        """This column, for a table in which every row must have it."""
        return replace(self, required=True, filled=True, if_empty=if_empty)

    @property
    def out_of_range(self) -> str:
        if np.isfinite(self.high):
            return f"{self.fault}: {self.name} is outside {self.low:g} to {self.high:g}"
        below = f"below {self.low:g} or " if np.isfinite(self.low) else ""
        return f"{self.fault}: {self.name} is {below}infinite"


@dataclass(frozen=True)
class RowRule:
    """A rule across columns: `broken` marks the rows that `reason` applies to.

    It is tested where the table has all the columns that it `needs`. A `secondary` reason is given only to
    rows that have no other yet, because it would repeat that one.
    """

    reason: str
    broken: Callable[[pd.DataFrame], Bools]
    needs: tuple[str, ...] = ()
    secondary: bool = False


class ColumnOptions(TypedDict, total=False):
    required: bool
    whole: bool
    fault: str
    if_repeated: str


def number(
    name: str, meaning: str, low: float = -np.inf, high: float = np.inf, **options: Unpack[ColumnOptions]
) -> ColumnSpec:
    return ColumnSpec(name, NUMBER, meaning, low, high, **options)


def integer(name: str, meaning: str, low: float = -np.inf, bits: int = 64) -> ColumnSpec:
    """An integer has no empty value. A whole number that may be unknown is a `number` with `whole`."""
    return ColumnSpec(name, f"int{bits}", meaning, low, filled=True)


def text(name: str, meaning: str, **options: Unpack[ColumnOptions]) -> ColumnSpec:
    """Strings, or categories of them."""
    return ColumnSpec(name, TEXT, meaning, **options)


def flag(name: str, meaning: str) -> ColumnSpec:
    return ColumnSpec(name, FLAG, meaning, filled=True)


def lacking(table: pd.DataFrame, *names: str) -> Bools:
    """The rows that have a value in none of these columns."""
    empty = np.ones(len(table), bool)
    for name in names:
        if name in table:
            empty &= pd.isna(table[name].array)
    return empty
