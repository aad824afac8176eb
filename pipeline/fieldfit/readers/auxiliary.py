"""Small tables that are no measurements: profiles, limit tables, and the places to predict at."""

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
from fieldfit.readers.tables.dialect import find_table, table_of
from fieldfit.readers.tables.headings import squashed
from fieldfit.readers.tables.table import Table

T = TypeVar("T")


@dataclass(frozen=True)
class Locations:
    """Every row of a table of places: as typed, as read, and what is wrong with it ("" if nothing)."""

    text: pd.DataFrame
    table: pd.DataFrame
    problems: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_columns(
    path: str | PathLike[str], wanted: list[str], options: ReadOptions | None = None
) -> pd.DataFrame:
    """Those of the wanted numeric columns that the table has, by heading in any case or spacing.

    An empty value is NaN. The index holds the line numbers. It is an error if none of the columns is there.
    """
    keys = {squashed(name): name for name in wanted}

    def read(job: Job) -> pd.DataFrame | None:
        table = find_table(job, lambda heading: squashed(heading) in keys)
        if table is None:
            return None
        table.short_rows = True
        places = {name: table.keys.index(key) for key, name in keys.items() if key in table.keys}
        for key in keys:
            if table.keys.count(key) > 1:
                raise job.error(f"two columns are headed {keys[key]}", table.line)
        block = table.whole(list(places.values()) or [0])
        draft = table.draft(block)
        for name, index in places.items():
            parsed = table.numbers(block, index, small=name.endswith("_km"))
            draft.columns[name] = parsed.values
            draft.reject(parsed.bad, f"unreadable number under '{table.headings[index]}'")
        for row in np.flatnonzero(draft.faulty())[:1]:
            raise job.error(
                f"{draft.reasons(np.array([row]))[0]} ({draft.text(row)[:80]})", int(draft.line[row])
            )
        return pd.DataFrame(draft.columns, pd.Index(draft.line, name="line")) if places else None

    return _first(path, options, read, f"no row of headings with {', '.join(wanted)}")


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

    return _first(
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


def _first(
    path: str | PathLike[str], options: ReadOptions | None, read: Callable[[Job], T | None], lack: str
) -> T:
    """What `read` makes of the first sheet or member that it can use."""
    options = options or ReadOptions()
    for source in parts(file_source(path, options), options):
        job = Job(source, options)
        if not other.identify(job) and (result := read(job)) is not None:
            return result
    raise InputError(lack, path)
