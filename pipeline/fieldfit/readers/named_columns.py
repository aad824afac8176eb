"""Small tables whose headings are fixed names: profiles, limit tables, a site's antennas and places."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from fieldfit.readers.auxiliary import first_usable
from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.tables.dialect import find_table
from fieldfit.readers.tables.headings import squashed
from fieldfit.readers.tables.table import Table


@dataclass(frozen=True)
class NamedRows:
    """Each line's values that are not empty, and the headings of the filled columns that were not read."""

    by_line: dict[int, dict[str, float | str]]
    unread: tuple[str, ...]


def read_columns(
    path: str | PathLike[str], wanted: list[str], options: ReadOptions | None = None
) -> pd.DataFrame:
    """Those of the wanted numeric columns that the table has, by heading in any case or spacing.

    An empty value is NaN. The index holds the line numbers. It is an error if none of the columns is there.
    """
    keys = {squashed(name): name for name in wanted}

    def read(job: Job) -> pd.DataFrame | None:
        table = find_table(job, lambda heading: squashed(heading) in keys)
        draft = _named(table, keys, wanted, lambda name: name.endswith("_km")) if table else None
        if draft is None or not draft.columns:
            return None
        return pd.DataFrame(draft.columns, pd.Index(draft.line, name="line"))

    return first_usable(path, options, read, f"no row of headings with {', '.join(wanted)}")


def read_named_rows(path: str | PathLike[str], numbers: Sequence[str], texts: Sequence[str]) -> NamedRows:
    """The columns with these names, in any case or spacing, from the first sheet that has two of the numbers."""
    keys = {squashed(name): name for name in (*numbers, *texts)}

    def read(job: Job) -> NamedRows | None:
        table = find_table(job, lambda heading: squashed(heading) in keys)
        if table is None or len({keys.get(key) for key in table.keys} & set(numbers)) < 2:
            return None
        # Only a frequency or a power may well run into the thousands.
        draft = _named(table, keys, numbers, lambda name: not name.endswith(("_mhz", "_w")))
        rows = zip(draft.line.tolist(), pd.DataFrame(draft.columns).to_dict("records"), strict=True)
        filled = {line: {str(name): own for name, own in row.items() if pd.notna(own)} for line, row in rows}
        unread = (own for i, own in enumerate(table.headings) if table.keys[i] not in keys and table.texts(i))
        return NamedRows({line: row for line, row in filled.items() if row}, tuple(unread))

    return first_usable(path, None, read, f"no row of headings with {' and '.join(numbers[:2])}")


def _named(
    table: Table, keys: dict[str, str], numbers: Sequence[str], is_small: Callable[[str], bool]
) -> Draft:
    """The columns that `keys` names by their squashed headings. A faulty row is an error."""
    for key, name in keys.items():
        if table.keys.count(key) > 1:
            raise table.job.error(f"two columns are headed {name}", table.line)
    table.short_rows = True
    places = {name: table.keys.index(key) for key, name in keys.items() if key in table.keys}
    block = table.whole(list(places.values()) or [0])
    draft = table.draft(block)
    for name, index in places.items():
        if name in numbers:
            parsed = table.numbers(block, index, is_small(name))
            draft.reject(parsed.bad, f"unreadable number under '{table.headings[index]}'")
        draft.columns[name] = parsed.values if name in numbers else table.labels(block, index)
    for row in np.flatnonzero(draft.faulty())[:1]:
        cause = f"{draft.reasons(np.array([row]))[0]} ({draft.text(row)[:80]})"
        raise table.job.error(cause, int(draft.line[row]))
    return draft
