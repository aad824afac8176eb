"""Tables of readings that repeat their cell's position, height and frequency on every row."""

import numpy as np
import pyarrow as pa

from fieldfit.readers.tables import layout
from fieldfit.readers.tables.account import uses_of
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.groups import Found
from fieldfit.readers.tables.headings import WEAK
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import VALUES

_POSITION = ("lat", "lon", "x", "y")
_REQUIRED = ("cell_id", "height_m", "freq_mhz", "channel", "band", *_POSITION)


def columns_in(table: Table, readings: Found) -> Found:
    """The columns of a cell table within a table of readings; none unless they would make a whole one."""
    if "cell_id" not in readings or not readings.keys() & set(VALUES):
        return {}
    # The first position that is named as no cell's is the reading's own.
    taken = {readings[name][0].index for name in (*VALUES, *_POSITION) if name in readings}
    found = {
        name: [column for column in columns if column.index not in taken]
        for name, columns in layout.candidates(table, "cells").items()
    }
    found = {name: columns for name, columns in found.items() if columns}
    is_placed = {"lat", "lon"} <= found.keys() or {"x", "y"} <= found.keys()
    is_placed &= "lat" in readings or "x" in readings
    has_height = "height_m" in found or table.job.options.default_height_m
    if not (
        is_placed and has_height and "cell_id" in found and {"freq_mhz", "channel", "band"} & found.keys()
    ):
        return {}
    cell = found["cell_id"][0].index
    return {
        name: columns
        for name, columns in found.items()
        if name in _REQUIRED
        or (_is_fixed(table, cell, columns[0].index) and _is_of_mast(name, columns[0].rank))
    }


def _is_of_mast(name: str, rank: int) -> bool:
    """In a log, a bearing or a direction is the vehicle's."""
    return name != "azimuth_deg" or rank != WEAK


def _is_fixed(table: Table, cell: int, index: int) -> bool:
    pairs = {(row[cell], row[index]) for _, row in table.sample if len(row) > max(cell, index)}
    return len(pairs) == len({name for name, _ in pairs})


def uses(table: Table, readings: Found) -> dict[int, str]:
    """The columns that will make the cell table, if there is none, by index. The job is marked as having them."""
    found = {} if table.job.cell_ids else columns_in(table, readings)
    if found:
        table.job.metadata["has_cells"] = True
    return uses_of((columns[0] for columns in found.values()), "the cell's ")


def distinct_rows(table: Table, wanted: list[int]) -> Block:
    """The first row with each set of values in these columns."""
    block = table.whole(wanted)
    names = [str(index) for index in block.columns]
    rows = pa.table([*block.columns.values(), np.arange(len(block))], [*names, "row"])
    sound = rows.filter(~np.isin(np.arange(len(block)), list(block.faults)))
    first = sound.group_by(names, use_threads=False).aggregate([("row", "min")])["row_min"]
    return block.take(np.sort(first.to_numpy()))
