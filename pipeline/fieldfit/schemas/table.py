"""A table's schema: its columns and rules, and what it has against a table's rows."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools
from fieldfit.errors import InputError, some_of
from fieldfit.schemas.columns import ColumnSpec, RowRule, lacking

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

Tabular = pd.DataFrame | Mapping[str, Any]


class TableSchema:
    """Columns and rules, in the order in which their reasons are given. pandera does all the testing."""

    def __init__(self, name: str, *parts: ColumnSpec | RowRule) -> None:
        self.name, self.parts = name, parts
        self.columns = {part.name: part for part in parts if isinstance(part, ColumnSpec)}
        self._narrowed: dict[frozenset[str], DataFrameSchema] = {}

    @cached_property
    def schema(self) -> "DataFrameSchema":
        """The whole pandera schema, for use on your own tables."""
        from fieldfit.schemas.engine import pandera_schema

        return pandera_schema(self.name, map(_where_it_applies, self.parts))

    def failures(self, table: Tabular, faulty: Bools | None = None) -> dict[str, Bools]:
        """For each reason, the rows that it applies to. Columns that the schema lacks are ignored.

        `faulty` marks rows that have a reason already, and so need no secondary one. A column of the wrong
        type is no row's fault, and raises InputError.
        """
        from fieldfit.schemas.engine import Findings

        known = {name: table[name] for name in self.columns if name in table}
        rows = len(table) if isinstance(table, pd.DataFrame) else max(map(len, table.values()), default=0)
        frame = pd.DataFrame(known, copy=False) if known else pd.DataFrame(index=range(rows))
        found = Findings(self._for_columns(frozenset(known)), frame)
        for name in found.mistyped:
            raise InputError(f"{name} must be of type {self.columns[name].dtype}, not {frame[name].dtype}")

        failures: dict[str, Bools] = {}
        faulty = np.zeros(rows, bool) if faulty is None else faulty.copy()

        def add(reason: str, marked: Bools) -> None:
            if marked.any():
                failures[reason] = failures.get(reason, False) | marked
                faulty[marked] = True

        for part in self.parts:
            key, secondary = (
                (part.reason, part.secondary) if isinstance(part, RowRule) else (part.name, False)
            )
            for reason, marked in found.broken.get(key, {}).items():
                add(reason, marked & ~faulty if secondary else marked)
        # A value that could not be read is empty too, and has its reason already.
        sound = ~faulty
        for name in self.columns:
            if name in found.absent or name in found.with_gaps:
                add(self.columns[name].if_empty or f"{name} is missing", lacking(frame, name) & sound)
        for name in found.with_repeats:
            add(self.columns[name].if_repeated, frame[name].duplicated().to_numpy() & ~faulty)
        return failures

    def validate(self, table: Tabular, file: str | PathLike[str] | None = None) -> None:
        """Raise InputError unless the table has the schema's columns and no others, and every row is sound."""
        try:
            if unknown := [name for name in table if name not in self.columns]:
                raise InputError(f"the schema has no column {some_of(unknown)}")
            if absent := [name for name, spec in self.columns.items() if spec.required and name not in table]:
                raise InputError(f"there is no column {some_of(absent)}")
            for reason, rows in self.failures(table).items():
                raise InputError(f"row {rows.argmax() + 1}: {reason}")
        except InputError as error:
            raise InputError(f"not a valid table of {self.name}: {error.cause}", file) from None

    def _for_columns(self, names: frozenset[str]) -> "DataFrameSchema":
        """The schema without what cannot apply to these columns, since pandera spends time on each part."""
        from fieldfit.schemas.engine import pandera_schema

        def applies(part: ColumnSpec | RowRule) -> bool:
            return (
                names >= set(part.needs) if isinstance(part, RowRule) else part.required or part.name in names
            )

        if names not in self._narrowed:
            self._narrowed[names] = pandera_schema(self.name, filter(applies, self.parts))
        return self._narrowed[names]


def _where_it_applies(part: ColumnSpec | RowRule) -> ColumnSpec | RowRule:
    if isinstance(part, ColumnSpec):
        return part

    def broken(table: pd.DataFrame) -> Bools:
        return part.broken(table) if all(name in table for name in part.needs) else np.zeros(len(table), bool)

    return RowRule(part.reason, broken)
