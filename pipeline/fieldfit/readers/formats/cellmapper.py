"""CellMapper's CSV export. It has no headings, times or neighbours."""

import re
from collections.abc import Iterator

from fieldfit.bands import technology_of
from fieldfit.readers.batch import Draft
from fieldfit.readers.formats.phone import PhoneRows
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.delimited import split
from fieldfit.readers.tables.dialect import headless_table, separator_of

_HEADINGS = "lat,lon,altitude,mcc,mnc,area,cell,signal,type,subtype,channel,pci"
_KEYS = {name: (name,) for name in ("lat", "lon", "area", "channel", "pci")}
_KEYS |= {"identity": ("cell",), "level_dbm": ("signal",), "technology": ("type",)}
# Older versions end a row at the subtype.
_FEWEST_FIELDS = 10
_ROW = re.compile(r"(?:[-−]?\d[\d.,eE+-]*\|){7}[-−]\d[\d.,eE+]*\|([\w+ -]+)\|.*")
_LINES_TRIED = 10


def _first_row(job: Job) -> tuple[int, str] | None:
    """The line and separator of the first row, if one of the first few is CellMapper's and none is of headings."""
    first = None
    for number, line in enumerate(job.source.head[:_LINES_TRIED], 1):
        separator = separator_of(job, line[:300])
        fields = [field.strip() for field in split(line[:300], separator)]
        if sum(map(bool, fields)) < _FEWEST_FIELDS - 1:
            continue
        if 2 * sum(field[-1:].isdigit() for field in fields) < _FEWEST_FIELDS:
            break
        first = first or number
        if (row := _ROW.fullmatch("|".join(fields))) and technology_of(row[1]):
            return first, separator
    return None


def identify(job: Job) -> Kind | None:
    return "readings" if not job.options.positions() and _first_row(job) else None


def read(job: Job) -> Iterator[Draft]:
    line, separator = _first_row(job) or (1, ",")
    width = max(len(split(text, separator)) for text in job.source.head)
    table = headless_table(job, line, separator, _HEADINGS.split(",")[:width])
    table.long_rows = table.short_rows = True
    for rows in PhoneRows.of(table, _KEYS):
        draft = rows.draft()
        draft.fill("neighbour", 0.0)
        yield draft
