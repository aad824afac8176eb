"""A table of places to predict at, and the search for a small table among a file's parts."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import TypeVar

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError
from fieldfit.readers.files.containers import file_source, parts
from fieldfit.readers.formats import other, plain
from fieldfit.readers.job import Job
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.privacy import is_private
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.dialect import table_of
from fieldfit.readers.tables.table import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Locations:
    """Every row of a table of places: as typed, as read, and what is wrong with it ("" if nothing)."""

    text: pd.DataFrame
    table: pd.DataFrame
    problems: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_locations(path: str | PathLike[str], options: ReadOptions | None = None) -> Locations:
    """The places in a table, one for each row, however faulty. IMEI and IMSI columns are dropped."""

    def read(job: Job) -> Locations | None:
        table = table_of(job)
        found = {} if table is None else plain.found_in(table)
        if table is None or not {"lat", "x", "distance_m"} & found.keys():
            return None
        return _locations(
            table, plain.settled(table, {n: found[n] for n in (*plain.PLACE, "freq_mhz") if n in found})
        )

    return first_usable(
        path, options, read, "no columns lat and lon, or distance_m; name them under [input.columns]"
    )


def _locations(table: Table, columns: layout.Layout) -> Locations:
    table.short_rows = True
    shown = [
        i
        for i, heading in enumerate(table.headings)
        if (heading or table.texts(i)) and not is_private(heading)
    ]
    block = table.whole(shown)
    draft = fields.read_fields(table, block, columns)
    draft.fill("cell_id", table.job.options.cell_id)
    draft.check(schemas.PLACES)
    faulty = draft.faulty()
    values = {
        name: pd.Series(column).astype("str") if name == "cell_id" else np.where(faulty, np.nan, column)
        for name, column in draft.columns.items()
    }
    text = pd.DataFrame({index: pd.array(block.columns[index].fill_null(""), "str") for index in shown})
    text.columns = [table.headings[index] for index in shown]
    problems = tuple(draft.reasons(np.arange(len(draft))))
    return Locations(
        text, pd.DataFrame({"line": draft.line} | values), problems, table.job.new_notes(last=True)
    )


def first_usable(
    path: str | PathLike[str], options: ReadOptions | None, read: Callable[[Job], T | None], lack: str
) -> T:
    """What `read` makes of the first sheet or member that it can use."""
    options = options or ReadOptions()
    for source in parts(file_source(path, options), options):
        job = Job(source, options)
        if not other.identify(job) and (result := read(job)) is not None:
            return result
    raise InputError(lack, path)
