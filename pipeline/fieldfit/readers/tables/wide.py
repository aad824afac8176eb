"""Wide tables, with a column for each cell, band, trace or frequency, as one reading a row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fieldfit.readers.batch import Draft, labels
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.fields import beside, is_small, put_level, put_levels_by_row, unit_of
from fieldfit.readers.tables.numbers import Parsed
from fieldfit.readers.tables.table import Table

# A block of a wide table becomes many more rows than it has lines.
BLOCK_BYTES = 2 * 2**20


@dataclass(frozen=True)
class Series:
    """A column of readings, and what all of them have in common. An `optional` one may have gaps."""

    column: Column
    common: dict[str, Any] = field(default_factory=dict)
    optional: bool = False


def read_values(table: Table, block: Block, series: Sequence[Series]) -> Parsed:
    """The values of every series, a row for each line."""
    first = series[0].column
    if len(series) > 200:
        # Spectrum bins share their spelling and unit, and are far too many to take one at a time.
        together = pa.concat_arrays([c for one in series for c in block.columns[one.column.index].chunks])
        parsed = [
            table.numbers(
                replace(block, columns={first.index: pa.chunked_array([together])}),
                first.index,
                is_small(first),
            )
        ]
    else:
        parsed = [table.numbers(block, s.column.index, is_small(s.column), beside(s.column)) for s in series]
    values = np.concatenate([part.values for part in parsed])
    bad = np.concatenate([np.zeros(len(p.values), bool) if p.bad is None else p.bad for p in parsed])
    return Parsed(values.reshape(len(series), -1).T, bad.reshape(len(series), -1).T)


def melt(table: Table, block: Block, rows: Draft, series: Sequence[Series]) -> Draft:
    """One row for each value, line by line, with that line's other columns."""
    parsed = read_values(table, block, series)
    assert parsed.bad is not None
    required = np.array([not one.optional for one in series])
    there = ~np.isnan(parsed.values) | parsed.bad | required
    # A misshapen line is reported even if none of its values could be found.
    there[:, 0] |= rows.faulty() & ~there.any(axis=1)
    row, which = np.nonzero(there)
    draft = rows.take(row)

    def text(position: int) -> str:
        column = series[which[position]].column
        return f"{column.heading} = {block.columns[column.index][row[position]].as_py() or ''}"

    draft.text = text if not table.is_private else draft.text
    draft.reject(parsed.bad[there], "unreadable number")
    values = parsed.values[there]
    units = [one.column.unit for one in series]
    by_row = draft.columns.pop("unit", None)
    if by_row is not None:
        put_levels_by_row(draft, Parsed(values), by_row)
    for unit in dict.fromkeys(units) if by_row is None else ():
        own = np.where(np.array([other == unit for other in units])[which], values, np.nan)
        if unit == "dB":
            draft.fill("path_loss_db", own)
        else:
            put_level(draft, own, unit_of(series[units.index(unit)].column))
    for name in dict.fromkeys(name for one in series for name in one.common):
        given = [one.common.get(name) for one in series]
        is_text = any(isinstance(value, str) for value in given)
        others = draft.columns.pop(name, None)
        draft.columns[name] = labels(given, which) if is_text else np.array(given, float)[which]
        draft.fill(name, others)
    return draft
