"""A small table whose headings are the names of settings, such as a site's antennas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from fieldfit.errors import InputError
from fieldfit.readers.files.containers import file_source, parts
from fieldfit.readers.formats import other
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


def read_named_rows(path: str | PathLike[str], numbers: Sequence[str], texts: Sequence[str]) -> NamedRows:
    """The columns with these names, in any case or spacing, from the first sheet that has two of the numbers."""
    keys, options = {squashed(name): name for name in (*numbers, *texts)}, ReadOptions()
    for source in parts(file_source(path, options), options):
        job = Job(source, options)
        table = None if other.identify(job) else find_table(job, lambda heading: squashed(heading) in keys)
        if table and len({keys.get(key) for key in table.keys} & set(numbers)) >= 2:
            return _rows(table, keys, numbers)
    raise InputError(f"no row of headings with {' and '.join(numbers[:2])}", path)


def _rows(table: Table, keys: dict[str, str], numbers: Sequence[str]) -> NamedRows:
    for key, name in keys.items():
        if table.keys.count(key) > 1:
            raise table.job.error(f"two columns are headed {name}", table.line)
    table.short_rows = True
    places = {name: table.keys.index(key) for key, name in keys.items() if key in table.keys}
    block = table.whole(list(places.values()))
    draft, columns = table.draft(block), {}
    for name, index in places.items():
        if name in numbers:
            # Only a frequency or a power may well run into the thousands.
            parsed = table.numbers(block, index, small=not name.endswith(("_mhz", "_w")))
            draft.reject(parsed.bad, f"unreadable number under '{table.headings[index]}'")
            columns[name] = parsed.values.tolist()
        else:
            columns[name] = list(table.labels(block, index))
    for row in np.flatnonzero(draft.faulty())[:1]:
        raise table.job.error(
            f"{draft.reasons(np.array([row]))[0]} ({draft.text(row)[:80]})", int(draft.line[row])
        )
    by_line = {
        int(line): {
            name: value
            for name, value in zip(columns, values, strict=True)
            if (value if isinstance(value, str) else not math.isnan(value))
        }
        for line, *values in zip(draft.line, *columns.values(), strict=True)
    }
    unread = (
        text
        for index, text in enumerate(table.headings)
        if index not in places.values() and table.texts(index)
    )
    return NamedRows({line: row for line, row in by_line.items() if row}, tuple(unread))
